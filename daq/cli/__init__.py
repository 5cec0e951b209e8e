"""The `pumpdaq` command. Commands import what they need as they run, so that `--help` is quick."""

import contextlib
import logging
import sys
from typing import Annotated

import typer

from daq.cli import acquire, analysis, bench, history, instruments, report, station, tables
from daq.cli.options import WithOptionalPort
from daq.cli.output import discard, say
from daq.errors import BenchError, InputError

app = typer.Typer(
    help="Data acquisition and reduction for pump test benches. Try `pumpdaq demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command(cls=WithOptionalPort)(acquire.demo)
app.command()(bench.init)
app.command()(bench.check)
app.command()(bench.calibrate)
app.command(cls=WithOptionalPort)(acquire.run)
app.command(cls=WithOptionalPort)(acquire.monitor)
app.command(cls=WithOptionalPort)(station.station)
app.command()(history.history)
app.command()(instruments.read)
app.command()(instruments.browse)
app.command("drivers")(instruments.list_drivers)
app.command()(bench.simulate)
app.command()(tables.reduce)
app.command()(tables.export)
app.command()(tables.amend)
app.command()(report.report)
app.command()(analysis.accept)
app.command()(analysis.npsh3)
app.command()(analysis.system)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"pumpdaq {version('pumpdaq')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


class _Stderr(logging.Handler):
    """Looks up sys.stderr each time, as the live view replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "note: " if record.levelno >= logging.WARNING else ""
        with contextlib.suppress(OSError):  # a note that cannot be written must not stop a run
            say(prefix + record.getMessage(), sys.stderr)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows pipe would otherwise take the local code page
            stream.reconfigure(encoding="utf-8", errors="replace")
    log = logging.getLogger("pumpdaq")
    log.handlers, log.propagate = [_Stderr()], False
    log.setLevel(logging.INFO)
    try:
        app(prog_name="pumpdaq")
    except (InputError, BenchError) as error:
        say(f"error: {error}", sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
    except BrokenPipeError:  # the reader, such as `head`, has what it wanted
        discard(sys.stdout)
    except KeyboardInterrupt:
        sys.exit(130)
