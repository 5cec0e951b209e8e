"""What the session asks of the operator, and what the operator asks of it."""

import math
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from typing import Literal

import drivers
from daq.acquisition.journal import Journal
from daq.acquisition.readings import LiveReadings
from daq.acquisition.sampler import Sample
from daq.bench.channels import Channel
from daq.errors import InputError, suggest

# With `start` the operator starts the pump, and with `motor` lets the drive do so.
Request = Literal["valve", "flow", "set", "zero", "start", "motor"]


@dataclass(frozen=True)
class Prompt:
    """A `reading` is answered with a number, and the other kinds by confirming."""

    id: int
    kind: Request | Literal["reading"]
    text: str
    channel: str = ""
    unit: str = ""
    target: float | None = None  # in % or SI
    output: str = ""
    optional: bool = False


class Operator:
    def __init__(self, live: LiveReadings, journal: Journal, asked: int = 0) -> None:
        self._live, self._journal = live, journal
        self.asked = asked  # the id of the latest prompt
        self._skipped: set[int] = set()
        self.prompts: list[Prompt] = []
        self.typed: list[Sample] = []  # not yet taken in
        self.paused = False
        self.hurry = False  # take the point now
        self.cancelled = False  # drop the point that is being asked for
        self.retakes: deque[int] = deque()

    def unit(self, channel: Channel) -> str:
        """The unit that a manual channel is typed in."""
        return self._live.bench.instruments[channel.instrument].signals[channel.signal] or ""

    def ask(
        self, kind: Request, text: str, target: float | None = None, output: str = "", optional: bool = False
    ) -> Generator[None, None, bool]:
        """True once it is confirmed, and False if it was `optional` and skipped."""
        self.asked += 1
        prompt = Prompt(self.asked, kind, text, target=target, output=output, optional=optional)
        self.prompts.append(prompt)
        try:
            while prompt in self.prompts:
                yield
        finally:  # whoever asked may have given up
            self.prompts = [other for other in self.prompts if other is not prompt]
        confirmed = prompt.id not in self._skipped
        self._journal.event("operator", f"{'confirmed' if confirmed else 'skipped'}: {text}")
        return confirmed

    def ask_readings(self, names: list[str]) -> bool:
        """Asks for those of the manual channels that have no value. True once all have one."""
        missing = [name for name in names if self._live.is_stale(self._live.traces[name])]
        for name in missing if not self.typed else ():
            if all(prompt.channel != name for prompt in self.prompts):
                channel = self._live.bench.channels[name]
                dial = self._live.bench.instruments[channel.instrument].settings.get("prompt")
                self.asked += 1
                text = f"{channel.label} ({dial})" if dial else channel.label
                self.prompts.append(Prompt(self.asked, "reading", text, name, self.unit(channel)))
        return not (missing or self.typed)

    def forget_readings(self) -> None:
        """What was typed, or asked for, at one setting must not serve for the next."""
        self._live.forget_manual()
        self.prompts = [prompt for prompt in self.prompts if prompt.kind != "reading"]

    def confirm(self, prompt_id: int) -> None:
        self.prompts.remove(self._open(prompt_id))

    def skip(self, prompt_id: int) -> None:
        if not (prompt := self._open(prompt_id)).optional:
            raise InputError("that request cannot be skipped")
        self._skipped.add(prompt_id)
        self.prompts.remove(prompt)

    def enter(self, name: str, raw: float) -> None:
        manual = {name: trace for name, trace in self._live.traces.items() if trace.channel.manual}
        if name not in manual:
            raise InputError(f"'{name[:60]}' is not a manual channel; {suggest(name[:60], manual)}")
        channel = manual[name].channel
        unit = self.unit(channel)
        if not abs(raw) < 1e15:
            raise InputError(f"{name}: {raw} is not a reading; type the number on the instrument")
        value, flag = channel.convert(raw, unit, False, self._live.atmosphere(), manual[name].offset)
        if flag == "out_of_range" or math.isnan(value):
            low, high = (channel.to_shown(end) for end in channel.range)
            ends = f" of {low:g} to {high:g} {channel.shown or unit}" * math.isfinite(high - low)
            raise InputError(
                f"{name}: {raw:g} {unit} is outside the channel's range{ends}; check it and type it again"
            )
        now = self._journal.clock.now()
        readings = {channel.signal: drivers.Reading(raw, unit)}
        self.typed.append(Sample(now, now, self._live.scan, channel.instrument, readings))
        self.prompts = [prompt for prompt in self.prompts if prompt.channel != name]

    def _open(self, prompt_id: int) -> Prompt:
        prompt = next((p for p in self.prompts if p.id == prompt_id and p.kind != "reading"), None)
        if prompt is None:
            raise InputError("that request is no longer open")
        return prompt
