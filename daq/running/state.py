"""A run's present state as plain data: what every listener gets, and /api/state returns.

A missing number is None. Results are in the units of an exported table, and channels and outputs in
those on screen.
"""

from typing import TypedDict

from daq.archive.verdicts import Judgement


class Flag(TypedDict):
    flag: str
    text: str


class Display(TypedDict):
    unit: str
    factor: float
    label: str
    symbol: str
    typical: float


class ChannelState(TypedDict):
    label: str
    value: float | None
    unit: str
    resolution: float
    time: float | None
    age: float | None
    stale: bool
    steady: bool | None
    why: str
    flag: str
    instrument: str
    manual: bool
    entry_unit: str | None


class OutputState(TypedDict):
    label: str
    unit: str
    low: float | None
    high: float | None
    target: float | None
    by_hand: bool
    motor: bool


class InstrumentState(TypedDict):
    reads: int
    failures: int
    error: str
    kind: str


class Progress(TypedDict):
    step: int | None
    steps: int
    done: int
    target: str
    test: str
    tests: list[str]


class PromptState(TypedDict):
    id: int
    kind: str
    text: str
    channel: str
    unit: str
    target: float | None
    output: str
    optional: bool
    now: str


class Alarm(TypedDict):
    trip: bool
    text: str


class EventState(TypedDict):
    id: int
    time: float
    kind: str
    message: str


class PointState(TypedDict):
    number: int
    step: int | None
    time: float
    test: str
    targets: dict[str, float]
    speed: float | None
    valve: float | None
    outputs: dict[str, float | None]
    results: dict[str, float | None]
    uncertainty: dict[str, float | None]
    flags: list[Flag]
    superseded: bool
    replaces: int | None


class State(TypedDict):
    name: str
    mode: str
    pump: str | None
    simulated: str | None
    time_scale: float
    recording: str | None
    stops_pump: bool
    doubts: list[str]
    display: dict[str, Display]
    status: str
    finished: bool
    reason: str
    unsafe: str
    verdict: str | None
    judgement: Judgement | None
    standstill: bool  # on purpose, or plainly; the results then have no flags
    pump_runs: bool | None  # by the sensors alone, which may not show it
    time: float
    scan: int
    results: dict[str, float | None]
    flags: list[Flag]
    channels: dict[str, ChannelState]
    outputs: dict[str, OutputState]
    instruments: dict[str, InstrumentState]
    phase: str
    waiting_for: dict[str, str]
    sweep: Progress | None
    retakes: list[int]
    prompts: list[PromptState]
    alarms: list[Alarm]
    events: list[EventState]
    points: list[PointState]
