from daq.safety.summary import summarise
from tests.benches import DRIVEN, METERED, typed
from tests.stepped import make_bench


def test_it_says_what_is_guarded_and_where_the_bench_is_left():
    limits = [{"watch": "current", "above": "36 A", "hold": "2 s"}]
    guarded, unguarded, safe = summarise(make_bench(DRIVEN, limits=limits, safe={"shut_off_time": "1 min"}))
    assert guarded == [
        "trips if current is above 36 A for 2 s",
        "trips if current has had no reading for 10 s",
        "trips if the pump is at shut-off for 60 s",
    ]
    assert [line.partition(":")[0] for line in unguarded] == [
        "too high a pressure",
        "no limit trips on flow, suction_pressure, discharge_pressure, torque, speed",
        "a power cut or a frozen PC",
    ]
    assert any(line.startswith("drive to 0 rpm") for line in safe)


def test_a_typed_reading_is_no_guard_and_a_shut_safe_valve_waits_for_the_pump():
    limits = [{"watch": "current", "above": "36 A"}]
    bench = make_bench(typed(METERED, current="A"), limits=limits, safe={"valve": "0 %"})
    guarded, unguarded, safe = summarise(bench)
    assert "depends on typed readings: current" in guarded[0]
    assert "at shut-off for 300 s (the default" in guarded[-1]
    assert "an overloaded motor" in {u.partition(":")[0] for u in unguarded}
    assert safe == [
        "valve to 0 %, once the pump is seen to have stopped",
        "the pump keeps running: nothing here can stop it",
    ]
