"""Arguments that several commands share."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from daq.errors import InputError

ANY_PORT = "auto"

_WATCHABLE = 5.0  # times real time; any faster, a short test would end before its page was open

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


def port_of(web: str) -> int | None:
    if web == ANY_PORT:
        return None
    if not (web.isascii() and web.isdigit() and len(web) <= 5 and int(web) <= 65535):
        raise InputError(f"--web {web}: not a port; give a number up to 65535, or none")
    return int(web)


def watchable(time_scale: float | None, simulate: str | None, faults: list[str] | None) -> float | None:
    """The time scale of a test that is watched on the page."""
    return _WATCHABLE if time_scale is None and simulate and not faults else time_scale
