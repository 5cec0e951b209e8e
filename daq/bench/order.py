"""The order: what changes from pump to pump, so that the bench file does not."""

import base64
import io
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, field_validator

from daq.bench.document import Document, Place, parse_document, read_document
from daq.bench.fields import Fraction, Section, Speed, at, measured_in, validate
from daq.bench.model import SHIPPED
from daq.bench.units import Units
from daq.errors import InputError

MAX_LOGO_BYTES = 1_000_000
MAX_LOGO_PIXELS = 16_000_000

Text = Annotated[str, Field(max_length=200)]
Head = Annotated[float, Field(gt=0), measured_in("m")]
Test = Literal["sweep", "npsh"]


class Pump(Section):
    maker: Text = ""
    model: Text = ""
    serial: Text = ""
    impeller: Text = ""
    stages: Annotated[int, Field(ge=1, le=1000)] = 1


class GuaranteeSection(Section):
    """In SI. What is not guaranteed is None."""

    flow: Annotated[float, Field(gt=0), measured_in("m^3/s", "L/s")]
    head: Head | None = None
    efficiency: Fraction | None = None
    power: Annotated[float, Field(gt=0), measured_in("W", "kW")] | None = None
    npsh: Head | None = None
    speed: Speed | None = None
    density: Annotated[float, Field(gt=0), measured_in("kg/m^3")] | None = None
    grade: Text | None = None
    small_pump: bool = False  # the wider tolerances for pumps under 10 kW were agreed
    tolerances: str | None = None  # the name of a tolerance file


class OrderFile(Section):
    version: Literal[1, "1"] = 1
    pump: Pump = Pump()
    customer: Text = ""
    reference: Text = ""
    operator: Text = ""
    witness: Text = ""
    logo: str | None = None
    tests: Annotated[list[Test], Field(min_length=1)] | None = None
    guarantee: GuaranteeSection | None = None

    @field_validator("tests", mode="before")
    @classmethod
    def _listed(cls, tests: object) -> object:
        return [tests] if isinstance(tests, str) else tests

    @field_validator("tests")
    @classmethod
    def _each_once(cls, tests: list[Test]) -> list[Test]:
        if len(set(tests)) < len(tests):
            raise ValueError("names a test twice; give each once")
        return tests


class Logo(NamedTuple):
    data: bytes
    media_type: str  # image/png or image/jpeg


@dataclass(frozen=True)
class Order:
    """A checked order, with the files that it names. Text that is not given is empty."""

    document: Document
    pump: Pump
    customer: str
    reference: str
    operator: str
    witness: str
    tests: tuple[Test, ...]
    guarantee: GuaranteeSection | None
    logo: Logo | None
    tolerances: Document | None

    @property
    def speed(self) -> float | None:
        """That of the pump, in rad/s, if the order states one."""
        return self.guarantee.speed if self.guarantee else None

    def kept(self) -> dict[str, str]:
        """For a run file's `info`, from which `order_of` reads it back."""
        kept = {"order": self.document.text, "order_file": Path(self.document.name).name}
        if self.logo:
            kept["order_logo"] = f"{self.logo.media_type},{base64.b64encode(self.logo.data).decode()}"
        if self.tolerances:
            kept["order_tolerances"] = self.tolerances.text
        return kept


def shipped_orders() -> Mapping[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*-order.yaml"))}


def load_order(order: str | os.PathLike[str]) -> Order:
    """Reads and checks an order, given its path or the name of a shipped one, such as 'factory-order'."""
    path = Path(order)
    if not os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, it takes any text)
        shipped = shipped_orders()
        if (name := str(order).removesuffix(".yaml")) not in shipped:
            raise InputError(f"{order}: no such order file; give its path, or one of: {', '.join(shipped)}")
        path = shipped[name]
    document = read_document(path)
    file = _checked(document)
    with at(document, "logo"):
        logo = _read_logo(path.parent / file.logo) if file.logo else None
    own = file.guarantee.tolerances if file.guarantee else None
    return _order(document, file, logo, read_document(path.parent / own) if own else None)


def order_of(info: Mapping[str, str]) -> Order | None:
    """The order that a run keeps."""
    if "order" not in info:
        return None
    document = parse_document(info["order"], info.get("order_file", "the run's order"))
    file, logo, tolerances = _checked(document), None, None
    if "order_logo" in info:
        media_type, _, data = info["order_logo"].partition(",")
        with at(document, "logo"):
            logo = Logo(base64.b64decode(data), media_type)
    if file.guarantee and file.guarantee.tolerances:
        tolerances = parse_document(info.get("order_tolerances", ""), file.guarantee.tolerances)
    return _order(document, file, logo, tolerances)


def _order(document: Document, file: OrderFile, logo: Logo | None, tolerances: Document | None) -> Order:
    usual: tuple[Test, ...] = ("sweep", "npsh") if file.guarantee and file.guarantee.npsh else ("sweep",)
    people = (file.customer, file.reference, file.operator, file.witness)
    return Order(document, file.pump, *people, tuple(file.tests or usual), file.guarantee, logo, tolerances)


def _checked(document: Document) -> OrderFile:
    return validate(OrderFile, _as_typed(document.data, document, ()), document, Units())


def _as_typed(data: dict[str, Any], document: Document, place: Place) -> dict[str, Any]:
    """Without the keys that are left empty, and with numbers as text: serial 00417 is not 417."""
    found: dict[str, Any] = {}
    for key, value in data.items():
        if isinstance(value, dict):
            found[key] = _as_typed(value, document, (*place, key))
        elif value is not None:
            number = isinstance(value, int | float) and key != "efficiency"
            found[key] = document.typed.get((*place, key), value) if number else value
    return found


def _read_logo(path: Path) -> Logo:
    """Decodes it whole, so that a bad one is refused before the test and not after it."""
    from PIL import Image

    try:
        with path.open("rb") as file:
            data = file.read(MAX_LOGO_BYTES + 1)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}; give its path from the order's folder") from None
    limits = f"{MAX_LOGO_BYTES // 10**6} MB and {MAX_LOGO_PIXELS // 10**6} megapixels"
    too_large = ValueError(f"{path} is too large; scale it down to within {limits}")
    if len(data) > MAX_LOGO_BYTES:
        raise too_large
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(data), formats=("PNG", "JPEG"))
        if image.width * image.height > MAX_LOGO_PIXELS:
            raise too_large
        image.load()
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, SyntaxError):
        raise ValueError(f"{path} is not a whole PNG or JPEG picture; save it as one") from None
    return Logo(data, "image/png" if image.format == "PNG" else "image/jpeg")
