"""A session in the terminal: a live panel, or plain lines in a pipe."""

import contextlib
import logging
import sys
import time

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from daq.running.formats import displayed, figure, live_figure, results_line
from daq.running.state import ChannelState, PointState, State

log = logging.getLogger("pumpdaq")

_QUIET = ("start", "operator", "end", "note")
_LINE_EVERY = 1.0  # real seconds, for a monitor in a pipe
_LONG_WAIT = 30.0  # seconds of bench time


class Terminal:
    """Points go to standard output and events to standard error, in a terminal as in a pipe."""

    def __init__(self, first: State) -> None:
        self._console = Console(highlight=False, markup=False, emoji=False)
        self._live: Live | None = None
        self._points, self._event = len(first["points"]), 0
        self._next_line = 0.0
        self._wait: tuple[int | None, float] = (None, 0.0)  # the step, and since when

    def show(self, state: State, asking: bool) -> None:
        """While `asking`, the panel makes way for what the operator types."""
        with contextlib.suppress(OSError):  # an unattended sweep goes on when its terminal has gone
            if asking or state["finished"]:
                self.close()
            for event in state["events"]:
                if event["id"] > self._event:
                    self._event = event["id"]
                    if event["kind"] not in _QUIET:
                        log.info("%8.1f s  %s: %s", event["time"], event["kind"], event["message"])
            fresh, self._points = state["points"][self._points :], len(state["points"])
            for point in fresh:
                self._print(_point_line(state, point))
            if asking or state["finished"]:
                return
            if self._console.is_terminal and not self._console.is_dumb_terminal:
                if self._live is None:
                    self._live = Live(console=self._console, auto_refresh=False, transient=True)
                    self._live.start()
                self._live.update(_panel(state), refresh=True)
            elif state["mode"] == "monitor" and state["scan"] and time.monotonic() >= self._next_line:
                self._next_line = time.monotonic() + _LINE_EVERY
                self._print(_readings_line(state))
            elif state["sweep"]:
                self._tell_wait(state, state["sweep"]["step"])

    def close(self) -> None:
        live, self._live = self._live, None
        if live:
            with contextlib.suppress(OSError):
                live.stop()

    def _tell_wait(self, state: State, step: int | None) -> None:
        """With no panel to show it, a long wait gets a line now and then."""
        if not state["waiting_for"] or step != self._wait[0]:
            self._wait = step, state["time"]
        elif state["time"] - self._wait[1] >= _LONG_WAIT:
            self._wait = self._wait[0], state["time"]
            reasons = ", ".join(f"{name} ({why})" for name, why in state["waiting_for"].items())
            log.info("%8.1f s  waiting for %s", state["time"], reasons)

    def _print(self, line: str) -> None:
        if self._live:
            self._console.print(line, soft_wrap=True)
        else:
            print(line, file=sys.stdout, flush=True)


def _point_line(state: State, point: PointState) -> str:
    where = "" if point["valve"] is None else f"valve {point['valve']:5.1f} %  "
    for name, value in point["outputs"].items():
        if name != "valve" and name in point["targets"] and value is not None:
            where += f"{name} {value:5.1f} {state['outputs'][name]['unit']}  "
    where = f"{point['speed']:4.0f} rpm  {where}" if point["speed"] else where
    flags = ";".join(flag["flag"] for flag in point["flags"])
    results = results_line(displayed(state, point["results"]))
    return f"point {point['number']:2}  {where}{results}  {flags}".rstrip()


def _readings_line(state: State) -> str:
    parts = [f"{name} {figure(c['value'], 5)} {c['unit']}" for name, c in state["channels"].items()]
    if any(value is not None for value in state["results"].values()):
        parts.append(results_line(displayed(state, state["results"])))
    return "  ".join(
        [f"{state['time']:8.1f} s", *parts, ";".join(f["flag"] for f in state["flags"])]
    ).rstrip()


def _panel(state: State) -> RenderableType:
    simulated = f"  SIMULATED ({state['simulated']}, {state['time_scale']:g}×)" if state["simulated"] else ""
    title = Text.assemble("\n", (state["name"], "bold"), (simulated, "yellow"), f"  {state['time']:.0f} s")
    results = Table(box=None, padding=(0, 2))
    shown = displayed(state, state["results"])
    for name, (_, unit) in shown.items():
        results.add_column(
            Text(f"{state['display'][name]['symbol']} [{unit}]"),
            justify="right",
            min_width=8,
            header_style="dim",
        )
    results.add_row(
        *(Text(live_figure(state["display"][name], x), "bold cyan") for name, x in state["results"].items())
    )
    channels = Table(box=None, show_header=False, padding=(0, 1))
    channels.add_column()
    channels.add_column(justify="right", min_width=9)
    for name, channel in state["channels"].items():
        cells = (f" {name}", figure(channel["value"], 5), channel["unit"])
        channels.add_row(*map(Text, cells), _condition(channel, state, name))
    lines: list[RenderableType] = [title, results, Text(), channels, Text()]
    lines += [
        Text(f"! {alarm['text']}", "bold red" if alarm["trip"] else "yellow") for alarm in state["alarms"]
    ]
    lines += [Text(f"? {flag['text']}", "yellow") for flag in state["flags"]]
    return Group(*lines, _progress(state))


def _condition(channel: ChannelState, state: State, name: str) -> Text:
    if channel["manual"]:
        return Text("manual", "dim")
    if state["standstill"] and channel["flag"] == "no_signal":
        return Text("nothing to measure", "dim")
    if channel["stale"]:
        return Text(f"NO READING {channel['flag']}", "bold red")
    if awaited := state["waiting_for"].get(name):
        return Text(f"waiting: {awaited}", "yellow")
    return Text(channel["flag"] or channel["why"], "yellow") or Text("steady", "green")


def _progress(state: State) -> RenderableType:
    if state["status"] == "stopping":
        return Text("Making the bench safe. Ctrl-C again skips the wait.", "bold")
    if not (sweep := state["sweep"]):
        return Text("Enter takes a point; Ctrl-C stops." if state["recording"] else "Ctrl-C stops.", "dim")
    row = Table.grid(padding=(0, 2))
    text = f"{sweep['done']}/{sweep['steps']}  {sweep['target']}: {state['phase']}"
    row.add_row(ProgressBar(sweep["steps"], sweep["done"], width=30), Text(text))
    return row
