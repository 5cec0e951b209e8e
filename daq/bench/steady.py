"""The `steady` section: when readings are good enough for a point."""

from typing import Self

from pydantic import model_validator

from daq.bench.channels import Criteria
from daq.bench.fields import Period, Section, Share
from daq.reduction.uncertainty import Tolerance


class Steady(Section):
    window: Period = 5.0
    drift: Share = 0.002
    fluctuation: Share = 0.03
    precision: Share = 0.005
    longest_average: Period = 60.0
    timeout: Period = 150.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.window > min(self.timeout, self.longest_average):
            raise ValueError("`window` is longer than `timeout` or `longest_average`; raise those")
        return self

    def criteria(self) -> Criteria:
        return Criteria(Tolerance(self.drift), Tolerance(self.fluctuation), Tolerance(self.precision))
