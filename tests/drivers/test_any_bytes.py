"""Whatever comes down the wire, a read gives readings or a typed error."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import drivers
from simulators.devices.modbus import crc
from tests.drivers.rig import CASES, Rig

BYTES = st.binary(max_size=40) | st.text("0123456789+-.eE ,;:A\r\n>\x02", max_size=20).map(str.encode)
# Where to cut into a good reply, how much to take out, what to put in, and whether to mend the CRC,
# without which hardly any Modbus frame would reach a parser.
EDITS = st.tuples(st.integers(0, 20), st.integers(0, 40) | st.none(), BYTES, st.booleans())


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@settings(max_examples=120)
@given(edits=st.lists(EDITS | st.none(), min_size=1, max_size=8))
def test_any_bytes_give_a_reading_or_a_typed_error(case, edits):
    driver, options = CASES[case]
    with pytest.MonkeyPatch.context() as monkeypatch:
        rig = Rig(monkeypatch)
        instrument = rig.simulate(driver, **options)
        device = rig.bus.stations[0].device
        honest, pending = device.answer, list(edits)

        def answer(request):
            reply = honest(request)
            if not (reply and pending and (edit := pending.pop())):
                return reply
            start, length, insert, mend = edit
            reply = reply[:start] + insert + reply[start + (len(insert) if length is None else length) :]
            return reply[:-2] + crc(reply[:-2]) if mend and instrument.link.is_bus else reply

        device.answer = answer
        for _ in edits:
            result = rig.attempt(instrument)  # lets any other exception through
            if not isinstance(result, drivers.InstrumentError):
                assert result.keys() == instrument.signals(instrument.settings).keys()
                assert all(math.isfinite(each.value) or each.flag for each in result.values())
