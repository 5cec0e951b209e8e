"""The zeroing step: with the pump at rest, each channel that has a `zero` is corrected to it."""

import math
from collections.abc import Mapping
from typing import Literal

from daq.acquisition.clock import patience
from daq.acquisition.journal import Steps
from daq.acquisition.measure import Measured
from daq.bench.channels import Channel
from daq.errors import BenchError
from daq.points.means import zero_offsets
from daq.procedures.controls import Controls, Waiting
from daq.safety.progress import STALLED

LARGEST = 0.05  # of a channel's range
STALE = 12 * 3600.0  # s, after which points under an old zero are flagged
_LAST_TURNS = 10.0  # s in which a pump's turning shows on no sensor, although the water feels it

# The ranges that are taken where none is stated, in SI. A scale's zero may be anywhere, so lengths have none.
_USUAL_RANGE = {"Pa": 400e3, "A": 40.0, "W": 20e3, "N*m": 200.0, "m^3/s": 0.1, "rad/s": 300.0}

Again = Literal["yes", "ask", "no"]


def zero(controls: Controls, done: int, age: float, again: Again) -> Steps:
    """A resumed run has been zeroed `done` times, the last of them `age` seconds ago."""
    channels = {
        name: channel for name, channel in controls.bench.channels.items() if channel.zero is not None
    }
    if not channels:
        return
    if controls.guards.interlocks.owner:
        controls.marks += ("not_zeroed",)
        controls.journal.event(
            "warning", f"{', '.join(channels)} cannot be zeroed while another run has the bench"
        )
        return
    if done and again == "no":
        _keep_old_zero(controls, age)
        return
    drive, shut_off = controls.bench.drive, controls.guards.shut_off
    controls.doing, controls.zeroing, controls.stop_asked = "zeroing", True, True
    text = f"Stop the pump and bring {', '.join(channels)} to the zero state"
    if optional := bool(done) and again == "ask":
        text = f"The zero is {_duration(age)} old. To take it again: {text[0].lower()}{text[1:]}"
    reopen = {} if drive else (yield from _close_to_start_stop(controls))
    if drive and not optional:
        yield from controls.outputs.set({drive.name: 0.0})
    if (yield from controls.operator.ask("zero", text, optional=optional)):
        if drive:
            yield from controls.outputs.set({drive.name: 0.0})
        shut_off.stop_confirmed = True
        measured = yield from _measure_at_rest(controls, channels)
        yield from _apply(controls, channels, measured, done)
        shut_off.stop_confirmed = False
        controls.operator.forget_readings()  # or a limit would take them for the running pump's
    else:
        _keep_old_zero(controls, age)
    if not (drive or (optional and controls.pump.votes.running)):
        yield from _have_it_started(controls)
    yield from controls.outputs.set(reopen)
    controls.doing, controls.zeroing, controls.stop_asked, controls.switching = "", False, False, False


def _close_to_start_stop(controls: Controls) -> Waiting[dict[str, float]]:
    """For a pump that the operator stops and starts. Returns the move that undoes it."""
    valve = controls.bench.outputs["valve"]
    if valve.start_stop is None:
        return {}
    yield from controls.guards.actuators["valve"].await_reading()
    was, controls.switching = min(controls.live.value("valve"), valve.high), True
    yield from controls.outputs.set({"valve": valve.start_stop})
    return {"valve": max(was, valve.start_stop)}


def _have_it_started(controls: Controls) -> Steps:
    """By the operator, who is asked under the same interlocks as a drive is."""
    while controls.operator.paused:
        yield
    if trouble := controls.guards.interlocks.suction_trouble():
        raise BenchError(trouble)
    yield from controls.operator.ask("start", "Start the pump")
    controls.stop_asked = False
    controls.pump.expect_start()
    while controls.pump.ramping:  # as behind a soft starter
        yield


def _measure_at_rest(controls: Controls, channels: Mapping[str, Channel]) -> Waiting[Measured]:
    clock, pump = controls.clock, controls.pump
    running = BenchError("the pump is running, so no zero was taken; stop it before you confirm the zeroing")
    pump.ramp.begin()
    yield from controls.wait(2 * controls.live.period)  # for a reading of the pump as it is now
    ran_at = pump.on_at
    while pump.votes.running or clock.now() < max(ran_at, pump.slowed_at) + _LAST_TURNS:
        stalled = clock.now() - pump.ramp.changed_at > patience(clock, STALLED)
        if pump.votes.running and stalled:
            raise running
        ran_at = clock.now() if pump.votes.on and not stalled else ran_at
        yield
    controls.operator.forget_readings()
    measuring = controls.measure(clock.now(), channels)
    while not pump.votes.running:
        try:
            next(measuring)
        except StopIteration as done:
            measured: Measured = done.value
            if "unsteady" in measured.flags:
                names = ", ".join(channels)
                raise BenchError(f"{names} did not settle for zeroing; let the water come to rest") from None
            readings, results = controls.reduce(measured)
            if pump.vote(
                controls.results.readings | readings, pump.flow.shows_in(results)
            ).running:  # by typed ones
                break
            return measured
        yield
    raise running


def _apply(controls: Controls, channels: Mapping[str, Channel], measured: Measured, done: int) -> Steps:
    # The readings had the old offset taken off, and the run file keeps what they were before any.
    means = {
        name: mean._replace(summary=mean.summary._replace(mean=mean.summary.mean + trace.offset))
        for name, mean in measured.means.items()
        if (trace := controls.live.traces.get(name))
    }
    offsets = zero_offsets(channels, means)
    for name, offset in offsets.items():
        _refuse_implausible(channels[name], offset)
    yield from controls.journal.save_zeroing(means, -done)
    controls.guards.set_offsets(offsets)
    controls.measurer.zeroing = means
    for name, offset in offsets.items():
        controls.journal.event("zero", f"{name} read {_shown(channels[name], offset)} off; now corrected")


def _refuse_implausible(channel: Channel, offset: float) -> None:
    if math.isnan(offset):
        raise BenchError(f"{channel.name} had no reading, so no zero was taken; check its instrument")
    span = channel.range[1] - channel.range[0]
    if math.isinf(span) and channel.known:
        span = _USUAL_RANGE.get(channel.unit or "", span)
    if abs(offset) > LARGEST * span:
        raise BenchError(
            f"{channel.name} reads {_shown(channel, offset)} off its zero, which is over {LARGEST:.0%} of "
            "its range, so no zero was taken; check that the pump stands and the sensor is sound. "
            "If the reading is right, correct the channel's `zero`, `datum` or `range`"
        )


def _keep_old_zero(controls: Controls, age: float) -> None:
    if stale := age > STALE:
        controls.marks += ("old_zero",)
    flagged = ", so the points from here on are flagged" if stale else ""
    text = f"the zero is {_duration(age)} old{flagged}; --resume --zero takes it again"
    controls.journal.event("warning", text)


def _shown(channel: Channel, offset: float) -> str:
    return f"{channel.to_shown.factor * offset:+.5g} {channel.shown}"


def _duration(seconds: float) -> str:
    for size, unit in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} seconds"
