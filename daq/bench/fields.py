"""Field types for the YAML schemas, and their errors in plain words."""

import types
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from daq.bench.document import Document, Place
from daq.bench.units import UnitError, Units, split
from daq.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


def units_of(info: ValidationInfo) -> Units:
    """Those of the file that is being read."""
    return info.context if isinstance(info.context, Units) else Units()


def converts(unit: str, target: str, units: Units) -> bool:
    try:
        units.scale(unit, target)
    except UnitError:
        return False
    return True


def measured_in(unit: str, example: str = "") -> BeforeValidator:
    """Reads '460 mm' as a number in `unit`."""

    def convert(text: object, info: ValidationInfo) -> float:
        return units_of(info).value(text, unit, example)

    return BeforeValidator(convert)


def or_single(kind: Any) -> WrapValidator:
    """Lets one value of `kind` stand in place of a list. A union would report each mistake twice."""

    def choose(value: object, as_list: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if isinstance(value, list):
            return as_list(value)
        return TypeAdapter(kind).validate_python(value, context=info.context)

    return WrapValidator(choose)


def _fraction(value: object) -> object:
    if isinstance(value, str):
        try:
            value = float(value)  # a number in quotes is still a fraction
        except ValueError:
            if (share := Units().value(value, "1", "%")) > 1:
                raise ValueError(f"'{value}' is above 100 %; give 100 % or less") from None
            return share
    if isinstance(value, int | float) and value > 1:
        raise ValueError(f"{value:g} is above 1; write a fraction such as 0.9, or '90 %'")
    return value


def _has_unit(text: object) -> object:
    split(text, "mm")
    return text


Length = Annotated[float, Field(gt=0), measured_in("m", "mm")]
Height = Annotated[float, measured_in("m", "mm")]
Duration = Annotated[float, Field(ge=0), measured_in("s")]
Period = Annotated[float, Field(gt=0), measured_in("s")]
Speed = Annotated[float, Field(gt=0), measured_in("rad/s", "rpm")]
Flow = Annotated[float, Field(ge=0), measured_in("m^3/s", "L/s")]
Gravity = Annotated[float, Field(gt=0), measured_in("m/s^2")]
Position = Annotated[float, Field(ge=0, le=100), measured_in("%")]
Share = Annotated[float, Field(ge=0, le=1), measured_in("1", "%")]
Fraction = Annotated[float, Field(gt=0, le=1), BeforeValidator(_fraction)]
# A quantity whose dimension depends on the channel that it belongs to.
Amount = Annotated[str, BeforeValidator(_has_unit)]


def one_of(section: BaseModel, *keys: str) -> str:
    """The one of `keys` that was given."""
    given = [key for key in keys if getattr(section, key) is not None]
    if len(given) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}")
    return given[0]


@contextmanager
def at(document: Document, *place: str | int) -> Iterator[None]:
    """Reports a ValueError raised inside as a mistake at this place in the file."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise document.error(place, error) from None


def validate(model: type[Model], data: object, document: Document, units: Units, place: Place = ()) -> Model:
    """Checks the part of a document at `place`, naming its mistakes together."""
    try:
        return model.model_validate(data, context=units)
    except ValidationError as error:
        # A mistyped key is also a missing one: the typo is the useful half.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        lines = [f"{document.locate(place + p['loc'])}: {_explain(model, p)}" for p in problems[:10]]
        raise InputError("\n".join(lines)) from None


def _explain(model: type[BaseModel], problem: Any) -> str:
    match problem["type"]:
        case "extra_forbidden":
            return f"unknown key; {suggest(problem['loc'][-1], _keys(model, problem['loc'][:-1]))}"
        case "missing":
            return "missing; add it"
        case "value_error":
            return str(problem["ctx"]["error"])
        case "bool_parsing" | "bool_type":
            return f"must be true or false, not {str(problem['input'])[:60]!r}"
        case "int_parsing":
            return f"must be a whole number, not {str(problem['input'])[:60]!r}"
        case "model_type" | "dict_type":
            return "expected 'key: value' pairs here"
    return f"{problem['msg'].replace('Input should', 'must')}, not {str(problem['input'])[:60]!r}"


def _keys(model: type[BaseModel], place: Place) -> list[str]:
    for part in place:
        if part in model.model_fields:
            model = next(_models(model.model_fields[str(part)].annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    plain = isinstance(annotation, type) and not isinstance(annotation, types.GenericAlias)
    if plain and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _models(inner)
