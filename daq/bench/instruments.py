"""The `instruments` section."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field

import drivers
from daq.bench.document import Document
from daq.bench.fields import Section, at, validate
from daq.bench.units import Units
from daq.errors import suggest
from drivers.registry import is_installed

_LAST_YEAR = 2200  # a later one is of another calendar, and would never fall due


def _day(text: object) -> date:
    """Only year first, since 01/02/2027 is two different days."""
    if not (parts := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", str(text).strip())):
        raise ValueError(f"'{str(text)[:30]}' is not year-month-day; write a date such as 2027-03-31")
    year, month, day = map(int, parts.groups())
    if year > _LAST_YEAR:
        raise ValueError(f"{year} is too far ahead; if it is of the Buddhist era, write {year - 543}")
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(f"there is no day {text}; write year-month-day, such as 2027-03-31") from None


class InstrumentSection(Section):
    model_config = ConfigDict(extra="allow")  # the rest is for the driver to check

    driver: str
    address: str | None = None
    certificate: Annotated[str, Field(max_length=200)] | None = None  # of its calibration
    due: Annotated[date, BeforeValidator(_day)] | None = None  # the last day on which that holds


@dataclass(frozen=True)
class Instrument:
    name: str
    driver: str
    address: str
    settings: Mapping[str, Any]
    certificate: str = ""
    due: date | None = None
    signals: Mapping[str, str | None] = field(default_factory=dict)
    writable: frozenset[str] = frozenset()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # in each signal's own unit
    motors: frozenset[str] = frozenset()  # the signals that start and stop a motor
    places: Mapping[str, str] = field(default_factory=dict)  # on its link, of each writable signal
    manual: bool = False
    link: str = ""  # the address of the first instrument on its line

    @property
    def states_units(self) -> bool:
        """Whether the user names its signals, and may leave their units for it to say."""
        return self.driver == "opcua"

    def is_overdue(self, day: date) -> bool:
        return self.due is not None and self.due < day

    def setting(self, signal: str, key: str) -> object:
        """A signal's own setting, or else its instrument's."""
        own = (self.settings.get("signals") or {}).get(signal)
        return own[key] if isinstance(own, dict) and key in own else self.settings.get(key)

    def simulated_settings(self) -> dict[str, Any]:
        """Without a login, which only the real instrument knows, and its waits in real time."""
        instead = drivers.find(self.driver)._simulated
        kept = {key: value for key, value in self.settings.items() if key not in instead}
        return kept | {key: value for key, value in instead.items() if value is not None}

    def written_at(self, signal: str) -> str:
        """Where a write to a signal lands, equal for two entries that describe one output."""
        return f"{self.link} {self.places.get(signal, signal)}"


def build_instruments(
    sections: Mapping[str, InstrumentSection], document: Document, wired: bool
) -> dict[str, Instrument]:
    """Unless `wired`, an instrument whose driver is not installed is kept, with no signals known."""
    instruments = {}
    first_on: dict[int, str] = {}
    with drivers.Links() as links:  # attaching opens nothing, but finds clashes on a shared line
        for name, section in sections.items():
            place, given = ("instruments", name), section.model_extra or {}
            # As typed, since certificate 00417 is not 417.
            certificate = section.certificate and document.typed.get(
                (*place, "certificate"), section.certificate
            )
            instruments[name] = Instrument(
                name, section.driver, section.address or "", given, certificate or "", section.due
            )
            if not wired and not is_installed(section.driver):
                continue
            with at(document, *place, "driver"):
                driver = drivers.find(section.driver)
            given = given | {key: _beside(document, given[key]) for key in driver._files if key in given}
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
            instruments[name] = replace(
                instruments[name],
                settings=given,
                signals=driver.signals(settings),
                writable=driver.writable(settings),
                bounds=driver.bounds(settings),
                motors=driver.motors(settings),
                places={signal: driver._place(settings, signal) for signal in driver.writable(settings)},
                manual=driver.manual,
                link=link,
            )
    return instruments


def _beside(document: Document, name: object) -> object:
    """The whole path of a file that is named from the bench file's folder, if there is such a file."""
    path = Path(document.name).parent / str(name)
    return str(path.absolute()) if os.path.isfile(path) else name  # noqa: PTH113 (it takes any text)


def overdue(instruments: Mapping[str, Instrument], day: date) -> list[str]:
    """A sentence for each instrument whose calibration had run out before `day`."""
    return [
        f"The calibration of {name} is overdue: it was due on {instrument.due}."
        for name, instrument in instruments.items()
        if instrument.is_overdue(day)
    ]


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
