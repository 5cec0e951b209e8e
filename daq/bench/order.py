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

from daq.bench.document import SHIPPED, Document, Place, parse_document, path_or_shipped, read_document
from daq.bench.fields import Section, at, validate
from daq.bench.guarantee import MAX_CHECKS, CheckSection, GuaranteeSection
from daq.bench.limits import LimitSection
from daq.bench.pump_model import PumpSection
from daq.bench.sweep import Npsh, Sweep
from daq.bench.units import Units

MAX_LOGO_BYTES = 1_000_000
MAX_LOGO_PIXELS = 16_000_000
MAX_TEXT = 200

Text = Annotated[str, Field(max_length=MAX_TEXT)]
Test = Literal["sweep", "npsh"]


class Pump(Section):
    maker: Text = ""
    model: Text = ""
    serial: Text = ""
    impeller: Text = ""
    stages: Annotated[int, Field(ge=1, le=1000)] = 1


class OrderFile(Section):
    version: Literal[1, "1"] = 1
    pump: Pump = Pump()
    customer: Text = ""
    reference: Text = ""
    operator: Text = ""
    witness: Text = ""
    logo: str | None = None
    tests: Annotated[list[Test], Field(min_length=1)] | None = None
    sweep: Sweep | None = None
    npsh: Npsh | None = None
    limits: list[LimitSection] = []
    guarantee: GuaranteeSection | None = None
    checks: Annotated[list[CheckSection], Field(max_length=MAX_CHECKS)] = []
    model: PumpSection | None = None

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
    checks: list[CheckSection]
    limits: list[LimitSection]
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


def load_order(order: str | os.PathLike[str] | Order) -> Order:
    """Reads and checks an order, given its path or the name of a shipped one, such as 'factory-order'."""
    if isinstance(order, Order):
        return order
    path = path_or_shipped(order, shipped_orders(), "order file")
    document = read_document(path)
    file = _checked(document)
    with at(document, "logo"):
        logo = _read_logo(path.parent / file.logo) if file.logo else None
    own = file.guarantee.tolerances if file.guarantee else None
    return _order(document, file, logo, read_document(path.parent / own) if own else None)


def order_of(info: Mapping[str, str]) -> Order | None:
    """The order that a run keeps, with the `serial` if that was corrected."""
    if not {"order", "serial"} & info.keys():
        return None
    document = parse_document(info.get("order", "version: 1"), info.get("order_file", "the run's order"))
    file, logo, tolerances = _checked(document), None, None
    if "serial" in info:
        file = file.model_copy(update={"pump": file.pump.model_copy(update={"serial": info["serial"]})})
    if "order_logo" in info:
        media_type, _, data = info["order_logo"].partition(",")
        with at(document, "logo"):
            logo = Logo(base64.b64decode(data), media_type)
    if file.guarantee and file.guarantee.tolerances:
        tolerances = parse_document(info.get("order_tolerances", ""), file.guarantee.tolerances)
    return _order(document, file, logo, tolerances)


def _order(document: Document, file: OrderFile, logo: Logo | None, tolerances: Document | None) -> Order:
    promised = [file.guarantee, *file.guarantee.also] if file.guarantee else []
    usual: tuple[Test, ...] = ("sweep", "npsh") if file.npsh or any(p.npsh for p in promised) else ("sweep",)
    people = (file.customer, file.reference, file.operator, file.witness)
    asked = (tuple(file.tests or usual), file.guarantee, file.checks, file.limits)
    return Order(document, file.pump, *people, *asked, logo, tolerances)


def _checked(document: Document) -> OrderFile:
    return validate(OrderFile, as_typed(document), document, Units())


def as_typed(document: Document, place: Place = ()) -> dict[str, Any]:
    """An order's data without the keys that are left empty, and with numbers as text: 00417 is not 417."""
    data, found = document.data, dict[str, Any]()
    for key in place:
        data = data[str(key)]
    for key, value in data.items():
        if isinstance(value, dict):
            found[key] = as_typed(document, (*place, key))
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
