"""SCPI meters that are configured once and then asked `READ?`."""

import re
from contextlib import suppress
from typing import ClassVar

from drivers.errors import Garbled, NoReply, Overload, Refused, WrongInstrument
from drivers.protocols.lines import LineInstrument, LineLink
from drivers.settings import Regex, Seconds, StopBits

_IDENTITY = ("*IDN?", r"[A-Za-z][^,]*,([^,]+),[^,]*,.*")
_ERROR = r'([-+]?\d+),".*"'
_READING_344 = r"[-+]\d\.\d{8}E[-+]\d\d"  # exact, so that a lost digit shows
_READING = r"[-+]?\d\.\d+E[-+]\d{2,3}"


class ScpiLink(LineLink):
    through_visa = True


class ScpiMeter(LineInstrument):
    class Settings(LineInstrument.Settings):
        timeout: Seconds = 3.0
        stop_bits: StopBits = 2
        model: Regex = r"344\d\dA"

    sync = _IDENTITY
    _link_type: ClassVar[type[LineLink]] = ScpiLink

    def configuration(self) -> list[str]:
        raise NotImplementedError

    def set_up(self) -> None:
        if not self.link.port.carries_messages:
            # Needed on RS-232, which a socket may lead to. *CLS drops the error it raises on a LAN meter.
            self.tell("SYST:REM")
        identity = self.query(*_IDENTITY)
        model = identity[1].strip()
        if not re.search(self.settings.model, model):
            raise WrongInstrument(
                f"this is '{identity[0]}'; check the address, or set model to {model} to accept it"
            )
        self._pattern = _READING_344 if model.startswith("344") else _READING
        for command in ["*CLS", *self.configuration()]:
            self.tell(command)
        with suppress(NoReply, Garbled):
            error = self.query("SYST:ERR?", _ERROR, optional=True)
            if int(error[1]):
                raise Refused(f"the meter refused its set-up with {error[0]}; check the model and the cable")

    def describe(self) -> str:
        return self.query(*_IDENTITY)[0]

    def release(self) -> None:
        if not self.link.port.carries_messages:
            self.tell("SYST:LOC")

    def fetch(self) -> float:
        value = float(self.query("READ?", self._pattern)[0])
        if abs(value) >= 9e37:
            raise Overload("the meter is overloaded; check the probe and its range")
        return value
