"""A new order from the page's form. It is checked as a file would be, and each error goes to its field."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from daq.analysis.guarantee import guarantee_of
from daq.bay.orders import Orders, require_testable
from daq.bench.document import dump_document
from daq.bench.hertz import HERTZ, is_hertz
from daq.bench.model import Bench
from daq.bench.order import Order, order_of
from daq.errors import FieldError, InputError
from daq.tables.wording import printable

MAX_NAME = 60  # letters; Windows allows 260 for a whole path

_PUMP = ("maker", "model", "impeller", "stages")
_GUARANTEE = ("flow", "head", "efficiency", "power", "npsh", "shut_off_head", "grade")
FIELDS = ("name", *_PUMP, "customer", "reference", "speed", "points", "npsh_flow", *_GUARANTEE)

_LEAST_EFFICIENCY = 0.01  # up to this, it is a fraction such as 0.75 that was given a per cent sign

_FILE = "the order"
_ERROR = re.compile(rf"{_FILE}(?:, line \d+)?: ([\w.]+?)(?:\[\d+\])?: (.*)")
_FIELD_AT = {"npsh": "npsh_flow", "npsh.flow": "npsh_flow"}  # any other place ends in its field's name
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt).", re.IGNORECASE)  # Windows has no files of these names


def add_order(orders: Orders, bench: Bench, form: Mapping[str, str]) -> str:
    """Writes the order, and returns its name. Raises FieldError, and then writes nothing."""
    typed = {field: text for field in FIELDS if (text := printable(form.get(field, "")))}
    name, text = typed.get("name", ""), dump_document(_data(typed, bench))
    wrong = {"name": problem} if (problem := _wrong_with(name)) else {}
    try:
        order = order_of({"order": text, "order_file": _FILE})
        assert order
        wrong |= _slips(order, bench, typed)
        require_testable(order, bench)
    except InputError as error:
        # Whoever copies an example of a flow must get the unit that this bench shows.
        lines = str(error).replace(" L/s'", f" {bench.display['flow']}'").splitlines()
        wrong = dict(map(_placed, lines)) | wrong
    if wrong:
        raise FieldError(wrong)
    try:
        orders.add(name, text)
    except FileExistsError:
        raise FieldError({"name": "is taken, and an order is never overwritten; choose another"}) from None
    except OSError as error:
        raise InputError(f"{orders.folder}: {error.strerror}; check that you may write there") from None
    return name


def _data(typed: Mapping[str, str], bench: Bench) -> dict[str, Any]:
    def some(*fields: str) -> dict[str, str]:
        return {field: typed[field] for field in fields if field in typed}

    guarantee = some(*_GUARANTEE, "speed") if some(*_GUARANTEE) else {}
    # The bench file's own flows are for another pump.
    flows = typed.get("npsh_flow") or ("npsh" in typed and typed.get("flow")) or ""
    sections = {
        "pump": some(*_PUMP),
        **some("customer", "reference"),
        "sweep": some("points", "speed") if bench.drive or not guarantee else some("points"),
        "npsh": {"flow": [flow.strip() for flow in flows.split(";") if flow.strip()]} if flows else {},
        "guarantee": guarantee,
    }
    return {"version": 1} | {key: section for key, section in sections.items() if section}


def _slips(order: Order, bench: Bench, typed: Mapping[str, str]) -> dict[str, str]:
    """Figures that can be read but cannot be meant, and would give a firm verdict that is wrong."""
    found = {"speed": f"{HERTZ}; give it in rpm"} if is_hertz(typed.get("speed", "")) else {}
    if not (promised := guarantee_of(order)):
        return found
    fastest = bench.channels["speed"].range[1] if "speed" in bench.channels else math.inf
    allowed = promised.tolerances.test_speed
    if promised.speed and allowed and promised.speed * allowed[0] > fastest:
        found.setdefault("speed", "is far above what this bench can measure; check it")
    if promised.efficiency and promised.efficiency <= _LEAST_EFFICIENCY:
        found["efficiency"] = "is too low for a pump; write it like 75 %"
    weight = bench.rig.gravity * bench.rig.fluid.nominal_density
    if promised.power and promised.power <= (lifted := weight * promised.flow * (promised.head or 0.0)):
        found["power"] = f"is less than the water power of {lifted / 1000:.3g} kW; check it"
    return found


def _wrong_with(name: str) -> str:
    """Only a plain word may become the name of a file."""
    plain = all(unicodedata.category(letter)[0] in "LMN" or letter in " -_" for letter in name)
    if not (0 < len(name) <= MAX_NAME and plain):
        return f"give 1 to {MAX_NAME} letters, digits, spaces, - or _"
    return "is a word that Windows keeps for a device; choose another" if _DEVICES.fullmatch(name) else ""


def _placed(line: str) -> tuple[str, str]:
    """An error's field and its words. One that has no field is under the empty name."""
    if found := _ERROR.fullmatch(line):
        field = _FIELD_AT.get(found[1], found[1].rpartition(".")[2])
        if field in FIELDS:
            return field, found[2]
    return "", line
