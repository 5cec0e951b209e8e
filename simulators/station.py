"""One simulated instrument on its wire: when its bytes leave, and what faults do to them."""

import math
import random
from collections import Counter
from dataclasses import dataclass

from simulators.devices.base import Device
from simulators.faults import Fault


@dataclass
class _Armed:
    fault: Fault
    dice: random.Random
    seen: int = 0
    fired: int = 0

    def fires(self) -> bool:
        self.seen += 1
        if self.seen <= self.fault.after or self.fired == self.fault.count:
            return False
        hit = self.dice.random() < self.fault.rate
        self.fired += hit
        return hit


class Station:
    def __init__(self, name: str, device: Device, time_scale: float, seed: int) -> None:
        self.name = name
        self.device = device
        self.fired: Counter[str] = Counter()
        self.outage: Fault | None = None  # a power cycle or an unplugging that the wire has yet to suffer
        self._time_scale = time_scale
        self._seed = f"{seed} {name}"
        self._armed: list[_Armed] = []
        self._outbox: list[tuple[float, bytes]] = []
        self._free_at = 0.0  # replies leave in order, so none before this
        self._deaf_until = 0.0
        self._next_frame = 0.0 if device.period else math.inf
        self._held: tuple[bytes, float] | None = None

    def arm(self, fault: Fault) -> None:
        self._armed.append(_Armed(fault, random.Random(f"{self._seed} {len(self._armed)}")))

    def clear(self) -> None:
        self._armed.clear()

    def leave_stale_bytes(self) -> None:
        for armed in self._armed:
            if armed.fault.kind == "stale" and armed.fires():
                self.fired["stale"] += 1
                old = self.device.unasked()
                self._outbox.append((0.0, old + old[: len(old) // 2]))

    def hear(self, request: bytes, now: float) -> None:
        if now >= self._deaf_until and (reply := self.device.answer(request)):
            self._queue(request, reply, now)

    def next_event(self) -> float:
        return min([self._next_frame, *(when for when, _ in self._outbox)])

    def due(self, now: float) -> bytes:
        """The bytes to put on the wire now."""
        if now >= self._next_frame:
            self._next_frame = now + self.device.period / self._time_scale
            self.hear(b"", now)
        ready = sorted((item for item in self._outbox if item[0] <= now), key=lambda item: item[0])
        self._outbox = [item for item in self._outbox if item[0] > now]
        return b"".join(data for _, data in ready)

    def _queue(self, request: bytes, reply: bytes, now: float) -> None:
        start = max(now + self.device.delay(request) / self._time_scale, self._free_at)
        if self._held:
            self._outbox.append((start, self._held[0]))
            start, self._held = start + self._held[1], None
        hits = [armed for armed in self._armed if armed.fault.kind != "stale" and armed.fires()]
        for echo in [armed for armed in hits if armed.fault.kind == "echo"][:1]:
            self.fired[echo.fault.kind] += 1  # the adapter's doing, so it goes with any other fault
            self._outbox.append((now, request))
        armed = next((armed for armed in hits if armed.fault.kind != "echo"), None)
        pieces = [(0.0, reply)]
        if armed:
            self.fired[armed.fault.kind] += 1
            pieces = self._spoil(armed, request, reply, now)
        self._outbox += [(start + delay, data) for delay, data in pieces]
        if pieces and not (armed and self._kind(armed.fault) == "overtaken"):
            self._free_at = start + pieces[-1][0]

    def _kind(self, fault: Fault) -> str:
        """A stream has no requests to be late for: it stalls, and then all that was held up comes at once."""
        return "backlog" if self.device.period and fault.kind in ("late", "held", "overtaken") else fault.kind

    def _spoil(self, armed: _Armed, request: bytes, reply: bytes, now: float) -> list[tuple[float, bytes]]:
        """What is sent in place of a reply, and how long after the reply was due."""
        gap, middle = armed.fault.duration, armed.dice.randrange(1, max(len(reply), 2))
        match self._kind(armed.fault):
            case "late" | "overtaken":
                return [(max(0.0, now + gap - max(now, self._free_at)), reply)]
            case "backlog":
                return [(0.0 if self._free_at > now else gap, reply)]
            case "held":
                self._held = reply, gap
            case "cut":
                return [(0.0, reply[:middle])]
            case "mid_frame":
                return [(0.0, reply[middle:])]
            case "split":
                return [(0.0, reply[:middle]), (gap, reply[middle:])]
            case "trickle":
                return [(index * gap, bytes([byte])) for index, byte in enumerate(reply)]
            case "doubled":
                return [(0.0, reply), (gap, reply)]
            case "corrupt":
                flipped = bytearray(reply)
                flipped[armed.dice.randrange(len(reply))] ^= 1 << armed.dice.randrange(8)
                return [(0.0, bytes(flipped))]
            case "unsolicited":
                return [(0.0, self.device.unasked()), (gap, reply)]
            case "stray_zero":
                return [(0.0, b"\x00" + reply + b"\x00")]
            case "overload":
                return [(0.0, self.device.overload(request, reply))]
            case "error":
                return [(0.0, self.device.error(request))]
            case "wrong_instrument":
                return [(0.0, self.device.foreign(request))]
            case "power_cycle" | "unplug":
                self.outage, self._outbox, self._free_at = armed.fault, [], 0.0
                self._deaf_until = now + gap
                if armed.fault.kind == "power_cycle":
                    self.device.lose_power()
                    self.device.power_up()
        return []
