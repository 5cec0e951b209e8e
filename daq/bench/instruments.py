"""The `instruments` section."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ConfigDict

import drivers
from daq.bench.document import Document
from daq.bench.fields import Section, at, validate
from daq.bench.units import Units
from daq.errors import suggest


class InstrumentSection(Section):
    model_config = ConfigDict(extra="allow")  # the rest is for the driver to check

    driver: str
    address: str | None = None


@dataclass(frozen=True)
class Instrument:
    name: str
    driver: str
    address: str
    settings: Mapping[str, Any]
    signals: Mapping[str, str | None]
    writable: frozenset[str]
    manual: bool
    link: str = ""  # the address of the first instrument on its line


def build_instruments(
    sections: Mapping[str, InstrumentSection], document: Document, wired: bool
) -> dict[str, Instrument]:
    """Unless `wired`, an instrument whose driver is not installed is kept, with no signals known."""
    instruments = {}
    first_on: dict[int, str] = {}
    with drivers.Links() as links:  # attaching opens nothing, but finds clashes on a shared line
        for name, section in sections.items():
            place, given = ("instruments", name), section.model_extra or {}
            known = (name, section.driver, section.address or "", given)
            if not wired and section.driver not in drivers.names():
                instruments[name] = Instrument(*known, {}, frozenset(), False)
                continue
            with at(document, *place, "driver"):
                driver = drivers.find(section.driver)
            settings = validate(driver.Settings, given, document, Units(), place)
            link = ""
            if not driver.manual:
                if not section.address:
                    raise document.error(
                        (*place, "address"), "missing; `pumpdaq drivers` lists the local ports"
                    )
                with at(document, *place):
                    attached = links.attach(section.driver, section.address, settings)
                link = first_on.setdefault(id(attached.link), section.address)
            abilities = (driver.signals(settings), driver.writable(settings), driver.manual)
            instruments[name] = Instrument(*known, *abilities, link)
    return instruments


def find_signal(reference: str, instruments: Mapping[str, Instrument]) -> tuple[Instrument, str]:
    """Resolves 'outlet.pressure'. An instrument with one signal needs only its name."""
    name, _, signal = (reference, "", "") if reference in instruments else reference.rpartition(".")
    name = name or reference
    if name not in instruments:
        raise ValueError(f"no instrument is named '{name}'; {suggest(name, instruments)}")
    instrument = instruments[name]
    if not signal and len(instrument.signals) == 1:
        (signal,) = instrument.signals
    if instrument.signals and signal not in instrument.signals:
        choices = (f"{name}.{known}" for known in instrument.signals)
        raise ValueError(f"'{reference}' is not a signal of {name}; {suggest(reference, choices)}")
    return instrument, signal
