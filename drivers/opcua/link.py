"""The link to an OPC UA server: one connection and one session, which its instruments share."""

from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

from drivers.errors import InstrumentError, PortError, SettingError
from drivers.links.address import Address
from drivers.links.link import Link
from drivers.opcua.settings import Login, PlcSettings
from drivers.settings import CommonSettings

if TYPE_CHECKING:
    from drivers.opcua.session import Session

INSTALL = 'OPC UA needs the library asyncua; in pumpdaq\'s folder, run: pip install ".[opcua]"'


class OpcUaLink(Link):
    speaks_opcua = True

    def __init__(self, address: Address, settings: PlcSettings) -> None:
        super().__init__(address, settings)
        self._settings = settings
        self._session: Session | None = None
        # Now, so that a guardian does not spend a second on it when it is needed. But only connecting
        # fails without it, so that any PC can reduce such a bench's runs.
        try:
            import_module("drivers.opcua.writer")
            self._missing = ""
        except ImportError as error:
            self._missing = f"{INSTALL} ({error})"

    @property
    def session(self) -> "Session":
        if self._session is None:
            raise PortError("the connection was lost; check the cable and the PLC")
        return self._session

    def join(self, settings: CommonSettings) -> None:
        super().join(settings)
        self._timeout = max(self._timeout, settings.timeout)
        for name in Login.model_fields:
            if getattr(settings, name) != getattr(self._settings, name):
                raise SettingError(
                    f"instruments on {self.address} share one session, but differ in {name}; set them alike"
                )

    def connect(self) -> int:
        """Connects and logs in, unless that has been done."""
        if self._session is None:
            try:
                self._log_in()
            except BaseException:
                self.close()
                raise
        return self._connections

    def timed_out(self) -> None:
        """A late reply cannot pass for another, and logging in is slow, so one silence is put up with."""
        self._silences += 1
        if self._silences > 1:
            self.close()

    def log_out(self) -> None:
        with suppress(InstrumentError):
            self.session.log_out(wait=not self._silences)
        self.close()

    def close(self) -> None:
        session, self._session, self._silences = self._session, None, 0
        if session and self.is_open:
            with suppress(InstrumentError):  # a PLC has few sessions, and the guardian may need one
                session.log_out(wait=False)
        super().close()

    def _log_in(self) -> None:
        if self._missing:
            raise PortError(self._missing)
        from drivers.opcua.security import choose
        from drivers.opcua.session import Session

        super().connect()
        # Every server says what it offers, and shows its certificate, before any security is in force.
        self._session = Session(self, self._timeout)
        entry = choose(self._session.endpoints(), self._settings)
        if self._settings.mode != "none":
            self.close()
            super().connect()
            self._session = Session(self, self._timeout, entry.policy)
        self._session.log_in(entry)
