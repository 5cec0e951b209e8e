"""Putting instruments on links: one link an address, shared by the units of a bus."""

import difflib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Self

from pydantic import ValidationError

from drivers.devices.stand_in import PREFIX as STAND_IN
from drivers.devices.stand_in import stand_in_for
from drivers.errors import InstrumentError, SettingError
from drivers.instrument import Instrument
from drivers.links.address import Address
from drivers.links.ports import Line
from drivers.registry import find
from drivers.settings import CommonSettings


class Links:
    """The links of one bench. Closing it closes every port."""

    def __init__(self) -> None:
        self._attached: dict[str, list[Instrument]] = {}

    def attach(self, driver: str, address: str, settings: CommonSettings | Mapping[str, Any]) -> Instrument:
        """An instrument, ready to read. Nothing is opened until it is used."""
        cls = find(driver)
        checked = _validate(driver, cls, settings)
        if address.startswith(STAND_IN):
            cls, address = stand_in_for(driver, cls), address.removeprefix(STAND_IN)
        where = Address("manual", "nowhere", "") if cls.manual else Address.parse(address)
        link = cls.link_type(where, checked)(where, checked)
        if link.speaks_opcua != (where.kind == "opcua"):
            cure = "write it like opc.tcp://HOST:4840" if link.speaks_opcua else "use the driver opcua"
            raise SettingError(f"the address is not one for the driver {driver}; {cure}")
        if cls.manual:
            return cls(link, checked)
        neighbours = self._attached.setdefault(where.key, [])
        instrument = cls(link, checked)
        for neighbour in neighbours:
            _check_sharing(neighbour, instrument)
        if neighbours:
            instrument = cls(neighbours[0].link, checked)
        neighbours.append(instrument)
        return instrument

    def close(self) -> None:
        for instruments in self._attached.values():
            link = instruments[0].link
            for instrument in instruments:
                if link.is_open:
                    with suppress(InstrumentError):
                        instrument.release()
            link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


@contextmanager
def open(driver: str, address: str, /, **settings: Any) -> Iterator[Instrument]:
    """One instrument, closed on leaving the `with` block."""
    with Links() as links:
        yield links.attach(driver, address, settings)


def _validate(
    driver: str, cls: type[Instrument], settings: CommonSettings | Mapping[str, Any]
) -> CommonSettings:
    try:
        return cls.Settings.model_validate(settings)
    except ValidationError as error:
        known = [field.alias or name for name, field in cls.Settings.model_fields.items()]
        problems = []
        for problem in error.errors():
            key = ".".join(map(str, problem["loc"]))
            if problem["type"] == "extra_forbidden":
                close = difflib.get_close_matches(str(problem["loc"][-1]), known, n=1)
                cure = f"did you mean '{close[0]}'?" if close else "it has " + ", ".join(known)
                problems.append(f"unknown setting '{key}'; {cure}")
            elif problem["type"] == "missing":
                problems.append(f"the setting '{key}' is needed")
            else:
                message = problem["msg"].removeprefix("Value error, ")
                problems.append(f"setting '{key}': {message}" if key else message)
        raise SettingError(f"{driver}: " + "; ".join(problems)) from None


def _check_sharing(first: Instrument, second: Instrument) -> None:
    address = second.link.address
    ours, theirs = first._claims(), second._claims()
    if type(first.link) is not type(second.link) or not (ours and theirs):
        raise SettingError(
            f"{address} is given to two instruments that cannot share it; only units that speak "
            "the same Modbus, or that answer different text queries, can; so give each its own port"
        )
    if both := ours & theirs:
        raise SettingError(f"two instruments cannot share {address} with {min(both)}; give each its own")
    if getattr(first, "read_terminator", "") != getattr(second, "read_terminator", ""):
        raise SettingError(f"instruments on {address} end their replies differently; give each its own port")
    if address.kind not in ("socket", "opcua"):
        for name, one, other in zip(Line._fields, first.link.line, second.link.line, strict=True):
            if one != other:
                raise SettingError(
                    f"instruments on {address} differ in {name} ({one} and {other}); "
                    "set the units alike or give each its own port"
                )
