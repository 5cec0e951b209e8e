"""The `model` section: the pump that `--simulate model` runs, and the habits of its sensors."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.bench.fields import Duration, Flow, Fraction, Length, Period, Section, Share, Speed, measured_in

Head = Annotated[float, Field(ge=0.05, le=5000), measured_in("m")]


class SensorSection(Section):
    lag: Duration | None = None
    wander: Share = 0.0
    memory: Period = 5.0


class WaveSection(Section):
    amplitude: Length
    period: Period


class PumpSection(Section):
    """The pump by its best point. An order can give this much, for a rehearsal."""

    flow: Annotated[float, Field(ge=1e-6, le=100), measured_in("m^3/s", "L/s")] | None = None
    head: Head | None = None
    efficiency: Annotated[Fraction, Field(ge=0.01)] | None = None
    speed: Speed | None = None
    npsh3: Head | None = None

    @model_validator(mode="after")
    def _check_duty(self) -> Self:
        if (self.flow is None) != (self.head is None):
            raise ValueError("a duty point needs both `flow` and `head`")
        return self


class ModelSection(PumpSection):
    curve: str | None = None
    npsh3_curve: Annotated[list[tuple[Flow, Head]], Field(min_length=2, max_length=100)] | None = None
    knee: Annotated[float, Field(ge=0.02, le=0.3), measured_in("1", "%")] | None = None
    sag: Annotated[float, Field(ge=0, le=0.025), measured_in("1", "%")] | None = None
    running: bool = True
    sensors: dict[str, SensorSection] = {}
    wave: WaveSection | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.curve and self.flow:
            raise ValueError("give a `curve`, or a duty point's `flow` and `head`, not both")
        if self.npsh3 and self.npsh3_curve:
            raise ValueError("give `npsh3` or `npsh3_curve`, not both")
        if self.npsh3_curve and len(dict(self.npsh3_curve)) < len(self.npsh3_curve):
            raise ValueError("two rows of `npsh3_curve` have the same flow; keep one")
        return self
