"""What a pump's maker promised, and the tolerances on it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from daq.bench.document import read_document
from daq.bench.fields import Section, Share, measured_in, validate
from daq.bench.units import Units, split
from daq.errors import InputError
from daq.tables.wording import typed

SHIPPED = Path(__file__).with_name("tolerances.yaml")

Below = Annotated[float, Field(gt=-1, le=0), measured_in("1", "%")]
Ratio = Annotated[float, Field(gt=0), measured_in("1", "%")]


class Grade(Section):
    flow: tuple[Below, Share]
    head: tuple[Below, Share]
    power: Share
    efficiency: Below


class Tolerances(Section):
    version: Literal[1, "1"] = 1
    source: str = "They were not checked against any standard's own text."
    minimum_points: Annotated[int, Field(ge=3)] = 5
    cross: Literal["either", "both"] = "either"
    near: Share | None = None
    test_speed: tuple[Ratio, Ratio] | None = None
    small_pump: Annotated[float, Field(gt=0), measured_in("W", "kW")] | None = None
    grades: Annotated[dict[str, Grade], Field(min_length=1)]


@dataclass(frozen=True)
class Guarantee:
    """In SI."""

    flow: float
    head: float
    efficiency: float | None
    power: float | None
    grade: str
    tolerances: Tolerances
    file: Path
    typed_in: dict[str, str]  # the unit of each, for the answer

    @property
    def limits(self) -> Grade:
        return self.tolerances.grades[self.grade]


def read_guarantee(
    flow: str,
    head: str,
    efficiency: str | None,
    power: str | None,
    grade: str,
    tolerances: str | os.PathLike[str] | None,
) -> Guarantee:
    path = Path(tolerances or SHIPPED)
    document = read_document(path)
    table = validate(Tolerances, document.data, document, Units())
    names = {name.upper(): name for name in table.grades}
    if (name := names.get(str(grade).strip().upper())) is None:
        raise InputError(f"--grade: there is no grade '{grade}'; use one of: {', '.join(table.grades)}")
    promised = None if efficiency is None else typed("--efficiency", efficiency, "1", "%")
    if promised and promised > 1:
        raise InputError(f"--efficiency: '{efficiency}' is above 100 %")
    return Guarantee(
        typed("--flow", flow, "m^3/s", "L/s"),
        typed("--head", head, "m"),
        promised,
        None if power is None else typed("--power", power, "W", "kW"),
        name,
        table,
        path,
        {
            key: split(text)[1]
            for key, text in (("flow", flow), ("head", head), ("shaft_power", power))
            if text
        },
    )


def optional_guarantee(
    flow: str | None,
    head: str | None,
    efficiency: str | None,
    power: str | None,
    grade: str | None,
    tolerances: str | os.PathLike[str] | None,
) -> Guarantee | None:
    if flow is not None and head is not None and grade is not None:
        return read_guarantee(flow, head, efficiency, power, grade, tolerances)
    if any(given is not None for given in (flow, head, efficiency, power, grade, tolerances)):
        raise InputError("a guarantee needs --flow, --head and --grade; give all three, or none")
    return None
