"""SCPI instruments that are identified, configured once, and then asked for readings."""

import re
from contextlib import suppress
from typing import ClassVar

from drivers.errors import Garbled, NoReply, Overload, Refused, WrongInstrument
from drivers.protocols.lines import LineInstrument, LineLink
from drivers.settings import Regex, Seconds, StopBits

NOT_A_NUMBER = 9.91e37  # and 9.9e37, with either sign, is beyond the range

_IDENTITY = ("*IDN?", r"[A-Za-z][^,]*,([^,]+),[^,]*,.*")
_ERROR = r'([-+]?\d+), ?".*"'
_READING_344 = r"[-+]\d\.\d{8}E[-+]\d\d"  # exact, so that a lost digit shows
_READING = r"[-+]?\d\.\d+E[-+]\d{2,3}"


class ScpiLink(LineLink):
    through_visa = True


class ScpiInstrument(LineInstrument):
    class Settings(LineInstrument.Settings):
        timeout: Seconds = 3.0
        model: Regex

    sync = _IDENTITY
    error_query = "SYST:ERR?"
    _link_type: ClassVar[type[LineLink]] = ScpiLink
    _reports_errors: bool | None = None

    def configuration(self) -> list[str]:
        raise NotImplementedError

    def set_up(self) -> None:
        identity = self.query(*_IDENTITY)
        self._model = identity[1].strip()
        if not re.search(self.settings.model, self._model):
            raise WrongInstrument(
                f"this is '{identity[0]}'; check the address, or set model to {self._model} to accept it"
            )
        # Silence is a lost reply, or an instrument with no error queue, which must not cost a timeout again.
        if self._reports_errors is not False:
            try:
                self._configure(optional=False)
                return
            except (NoReply, Garbled):
                if self._reports_errors:
                    raise
                self._reports_errors = False
                self.query(*_IDENTITY)  # clears the debt, to which the next answer would be credited
        with suppress(NoReply, Garbled):
            self._configure(optional=True)

    def describe(self) -> str:
        return self.query(*_IDENTITY)[0]

    def _configure(self, optional: bool) -> None:
        for command in ["*CLS", *self.configuration()]:
            self.tell(command)
        error = self.query(self.error_query, _ERROR, optional=optional)
        self._reports_errors = True
        if int(error[1]):
            raise Refused(f"the meter refused its set-up with {error[0]}; check the model and the cable")


class ScpiMeter(ScpiInstrument):
    """A Keysight or HP meter that is asked `READ?`."""

    class Settings(ScpiInstrument.Settings):
        stop_bits: StopBits = 2
        model: Regex = r"344\d\dA"

    def set_up(self) -> None:
        if not self.link.port.carries_messages:
            # Needed on RS-232, which a socket may lead to. *CLS drops the error it raises on a LAN meter.
            self.tell("SYST:REM")
        super().set_up()

    def release(self) -> None:
        if not self.link.port.carries_messages:
            self.tell("SYST:LOC")

    def fetch(self) -> float:
        value = float(self.query("READ?", _READING_344 if self._model.startswith("344") else _READING)[0])
        if abs(value) >= 9e37:
            side = 0 if abs(value) == NOT_A_NUMBER else 1 if value > 0 else -1
            raise Overload("the meter is overloaded; check the probe and its range", side=side)
        return value
