"""Arguments that several commands share."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

ANY_PORT = "auto"

BenchName = Annotated[str, typer.Argument(help="A bench file, or the name of a shipped one such as thesis.")]
Simulate = Annotated[
    str | None,
    typer.Option(metavar="SOURCE", help="Use no hardware: thesis:b15-t00 (any run), model, or a run file."),
]
Faults = Annotated[
    list[str] | None,
    typer.Option("--fault", metavar="FAULT", help="Spoil a simulated wire: outlet:late,rate=0.05"),
]
Events = Annotated[
    list[str] | None,
    typer.Option(
        "--event", metavar="EVENT", help="Such as cavitation, stuck-valve or motor-trip, then ,after=SECONDS"
    ),
]
Seed = Annotated[int, typer.Option(help="For the simulated noise and faults.")]
TimeScale = Annotated[float | None, typer.Option(help="How many times faster than real time to simulate.")]
Web = Annotated[
    str | None, typer.Option(metavar="[PORT]", help="Serve the live page, and print its address.")
]
Host = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Where --web listens. Beyond loopback, the page needs a token."),
]
Start = Annotated[bool, typer.Option("--start", help="Let the drive start a stopped motor without asking.")]
Mqtt = Annotated[
    str | None,
    typer.Option(metavar="mqtt://HOST:PORT/TOPIC", help="Publish points and the state to a broker."),
]
WithGuardian = Annotated[
    bool,
    typer.Option(
        help="Have a second process make the bench safe if this one dies or freezes. Off, to debug."
    ),
]


class WithOptionalPort(TyperCommand):
    """Lets `--web` stand without a port, which typer cannot express."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        following = [*args[1:], ""]
        bare = (arg == "--web" and not then.isdigit() for arg, then in zip(args, following, strict=False))
        return super().parse_args(
            ctx, [f"--web={ANY_PORT}" if b else arg for arg, b in zip(args, bare, strict=True)]
        )
