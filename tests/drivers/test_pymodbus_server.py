"""The `modbus` driver against pymodbus's own server, which shares no reading of frames with it."""

import asyncio
import threading

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

import drivers

SIGNALS = {
    "flow": {"register": 0, "type": "float32"},
    "level": {"register": 2, "type": "int16", "scale": 0.1},
    "total": {"register": 3, "type": "int64"},
    "alarm": {"register": 7, "bit": 2},
    "sensor": {"register": 10, "table": "input", "type": "float64"},
    "relay": {"register": 1, "table": "coil"},
    "switch": {"register": 2, "table": "discrete"},
    "absent": {"register": 500},
}
HELD = {"flow": 71.5, "level": -12.3, "total": -(2**40), "alarm": 1, "sensor": 0.1, "relay": 0, "switch": 1}
WRITTEN = {"flow": -2.25, "level": 99.9, "total": 2**33, "alarm": 0, "relay": 1}


def plc():
    holding = [
        SimData(0, values=71.5, datatype=DataType.FLOAT32),
        SimData(2, values=-123, datatype=DataType.INT16),
        SimData(3, values=-(2**40), datatype=DataType.INT64),
        SimData(7, values=0b0101, datatype=DataType.UINT16),
    ]
    coils, switches = (
        [SimData(0, values=[bit == 2 for bit in range(16)], datatype=DataType.BITS)] for _ in range(2)
    )
    return SimDevice(5, (coils, switches, holding, [SimData(10, values=0.1, datatype=DataType.FLOAT64)]))


@pytest.fixture(
    params=[("rtu", FramerType.RTU), ("ascii", FramerType.ASCII), ("tcp", FramerType.SOCKET)],
    ids=lambda each: each[0],
)
def served(request):
    """The framing and the address. The serial framings come as through a serial server."""

    async def start():
        server = ModbusTcpServer(plc(), framer=request.param[1], address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    yield request.param[0], f"socket://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
    asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


@pytest.mark.parametrize("write_function", [None, 16])
def test_it_is_read_and_written(served, write_function):
    framing, address = served
    settings = {"framing": framing, "device_id": 5, "timeout": 10, "write_function": write_function}
    with drivers.open("modbus", address, signals=SIGNALS, **settings) as device:
        before = device.read()
        for signal, value in WRITTEN.items():
            device.write(signal, value)
        after = device.read()
        assert device.registers(7, 1) == b"\x00\x01"
    assert before["absent"].flag == "refused"
    assert {name: before[name].value for name in HELD} == pytest.approx(HELD)
    assert {name: after[name].value for name in HELD} == pytest.approx(HELD | WRITTEN)
