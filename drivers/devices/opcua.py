"""Any variables of an OPC UA server: a PLC's own, or a gateway's."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from drivers.instrument import Declared, Instrument, Reading
from drivers.links.address import Address
from drivers.links.link import Link
from drivers.opcua.link import OpcUaLink
from drivers.opcua.settings import Login, PlcSettings

if TYPE_CHECKING:
    from drivers.opcua.reader import Reader
    from drivers.opcua.writer import Writer


class OpcUa(Instrument):
    """Any variables of a PLC or a gateway, over OPC UA; needs the extra `opcua`"""

    class Settings(PlcSettings, Instrument.Settings):
        pass

    link: OpcUaLink
    _files: ClassVar = ("server_certificate", "client_certificate", "client_key")
    _simulated: ClassVar = dict.fromkeys(Login.model_fields) | {"cycle": 0}

    @classmethod
    def signals(cls, settings: Any) -> Mapping[str, str | None]:
        return {name: signal.unit or None for name, signal in settings.each().items()}

    @classmethod
    def writable(cls, settings: Any) -> frozenset[str]:
        """All of them, as only the server can say which are not."""
        return frozenset(settings.each())

    @classmethod
    def motors(cls, settings: Any) -> frozenset[str]:
        return frozenset(name for name, signal in settings.each().items() if signal.run_node)

    @classmethod
    def link_type(cls, address: Address, settings: Any) -> type[Link]:
        return OpcUaLink

    def set_up(self) -> None:
        self._reader.set_up()

    def describe(self) -> str:
        return f"{self._reader.identify()}, security: {self.settings.mode}"

    def measure(self) -> dict[str, Reading]:
        return self._reader.read(self._write_waits)

    def command(self, signal: str, value: float) -> None:
        self._writer.write(signal, value)
        if self._reader.lost:  # what was read back may be only the server's own copy
            self.read()

    def release(self) -> None:
        self.link.log_out()

    def _declared(self) -> Mapping[str, Declared]:
        return {name: self._writer.declared(name) for name in self.signals(self.settings)}

    def _claims(self) -> set[str]:
        return {signal.shown for signal in self.settings.each().values()}

    @classmethod
    def _place(cls, settings: Any, signal: str) -> str:
        return str(settings.each()[signal].written)

    # These two need asyncua, so they are made only once the link is open.

    @cached_property
    def _reader(self) -> "Reader":
        from drivers.opcua.reader import Reader

        return Reader(self.link, self.settings)

    @cached_property
    def _writer(self) -> "Writer":
        from drivers.opcua.writer import Writer

        return Writer(self.link, self.settings, self._reader, self._written_in)
