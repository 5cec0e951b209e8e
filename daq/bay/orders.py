"""The orders in a station's folder."""

import functools
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from daq.analysis.guarantee import guarantee_of
from daq.bench.document import dump_document, parse_document
from daq.bench.model import Bench
from daq.bench.order import MAX_TEXT, Order, as_typed, load_order, shipped_orders
from daq.errors import FieldError, InputError
from daq.procedures.plan import make_plan
from daq.tables.wording import printable

NAMES = ("customer", "reference", "operator", "witness")
EXAMPLES = ("factory-order", "fire-order", "worn-order")
MAX_ORDERS = 1000  # a list to pick from; older ones belong in another folder

_PROMISES = ("flow", "head", "efficiency", "power", "npsh", "speed", "grade")


class Orders:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def list(self) -> list[dict[str, str]]:
        """What the page says of each. One that cannot be read has only its `name` and the `problem`."""
        found = []
        for name, path in self._paths().items():
            try:
                stat = path.stat()
                found.append({"name": name, **_summary(path, stat.st_size, stat.st_mtime_ns)})
            except (InputError, OSError) as error:
                found.append({"name": name, "problem": str(error)})
        return found

    def load(self, name: str) -> Order:
        """The name is only looked up among the folder's own, and so is never a path."""
        if (path := self._paths().get(name)) is None:
            raise FieldError({"order": f"there is no order '{name[:60]}' in {self.folder}; choose another"})
        return load_order(path)

    def add(self, name: str, text: str) -> None:
        """Raises FileExistsError if the name is taken, in capitals or not, as Windows sees no difference."""
        if name.casefold() in map(str.casefold, self._paths()):
            raise FileExistsError
        with (self.folder / f"{name}.yaml").open("x", encoding="utf-8") as file:
            file.write(text)

    def add_examples(self) -> None:
        for name in EXAMPLES:
            if name not in self._paths():
                self.add(name, shipped_orders()[name].read_text("utf-8"))

    def _paths(self) -> dict[str, Path]:
        try:
            names = [name for name in os.listdir(self.folder) if name.endswith(".yaml")]  # noqa: PTH208
        except OSError as error:
            raise InputError(f"{self.folder}: {error.strerror}; put that folder back") from None
        if len(names) > MAX_ORDERS:
            raise InputError(f"{self.folder} has more than {MAX_ORDERS} orders; move the old ones elsewhere")
        shown = (name for name in sorted(names, key=str.casefold) if not name.startswith("."))
        return {name.removesuffix(".yaml"): self.folder / name for name in shown}


@functools.lru_cache(MAX_ORDERS)
def _summary(path: Path, *_stamp: int) -> dict[str, str]:
    order = load_order(path)
    promised = as_typed(order.document).get("guarantee", {})
    return {
        "pump": f"{order.pump.maker} {order.pump.model}".strip(),
        "tests": " and ".join({"sweep": "a sweep", "npsh": "an NPSH test"}[test] for test in order.tests),
        "guarantee": ", ".join(f"{key} {promised[key]}" for key in _PROMISES if key in promised),
        **{name: getattr(order, name) for name in NAMES},
    }


def require_testable(order: Order, bench: Bench) -> None:
    """Raises InputError for whatever a run would refuse of the order on this bench."""
    guarantee_of(order, bench)
    make_plan(bench.for_orders([order]), order.tests, order)


def filled_in(order: Order, serial: str, names: Mapping[str, str]) -> Order:
    """The order for one pump, as its run is to keep it. An empty name stays as the order has it."""
    typed = {key: printable(text) for key, text in {"serial": serial, **names}.items()}
    wrong = {
        key: f"is longer than {MAX_TEXT} characters; shorten it" for key in typed if typed[key][MAX_TEXT:]
    }
    if not typed["serial"]:
        wrong["serial"] = "is missing; type or scan the pump's serial number"
    if wrong:
        raise FieldError(wrong)
    pump = order.pump.model_copy(update={"serial": typed.pop("serial")})
    people: dict[str, Any] = {name: typed.get(name) or getattr(order, name) for name in NAMES}
    data: dict[str, Any] = order.document.data | {"pump": pump.model_dump(exclude_defaults=True)}
    data = {key: value for key, value in (data | people).items() if value not in (None, "")}
    document = parse_document(dump_document(data), order.document.name)
    document.lines = order.document.lines  # so that an error names the line of the file
    return replace(order, document=document, pump=pump, **people)
