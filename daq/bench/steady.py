"""The `steady` section: when readings are good enough for a point."""

from typing import Self

from pydantic import model_validator

from daq.bench.channels import Criteria
from daq.bench.fields import Period, Section, Share
from daq.reduction.uncertainty import Tolerance

# Where no `precision` is stated. Beside its instruments' share, ISO 9906's grade 1 leaves 1.1 to 1.3 % for
# the scatter of flow, head and torque. Those figures are unconfirmed.
_WORST_PRECISION = 0.01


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
        worst = self.precision if "precision" in self.model_fields_set else _WORST_PRECISION
        return Criteria(*map(Tolerance, (self.drift, self.fluctuation, self.precision, worst)))
