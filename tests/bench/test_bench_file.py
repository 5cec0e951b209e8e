import contextlib
import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq import InputError, load_bench
from daq.bench.document import parse_document
from daq.bench.model import shipped
from tests.stepped import THESIS, make_bench

TEXT = load_bench("thesis").text


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "b.yaml").write_bytes(text.encode(encoding))
    return load_bench(tmp_path / "b.yaml")


@pytest.mark.parametrize("name", shipped())
def test_shipped_benches_give_every_result(name):
    bench = load_bench(name)
    assert bench.rig.gaps(bench.channels) == {}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("crest_height:", "crest_hieght:", ["weir.crest_hieght", "did you mean 'crest_height'"]),
        ("width: 460 mm", "width: 460 kg", ["weir.width", "wrong dimension"]),
        ("width: 460 mm", "width: 460", ["weir.width", "'460 mm'"]),
        ("width: 460 mm", "width: -460 mm", ["weir.width", "greater than 0"]),
        ("formula: thesis", "formula: rehbok", ["did you mean 'rehbock'"]),
        ("k: 0.32,", "k: 0.32, darcy: 0.02,", ["discharge.losses[1]", "goes with `pipe`"]),
        ("k: 0.32,", "fitting: pvc-elbow,", ["did you mean 'pvc-elbow-"]),
        ("1.60475 N*m/mm", "1.60475", ["shaft.spring", "N*m/mm"]),
        ("driver: belimo", "driver: bellimo", ["instruments.actuator.driver", "belimo"]),
        ("device_id: 2", "device: 2", ["instruments.outlet.device", "did you mean 'device_id'"]),
        ("device_id: 2", "device_id: 1", ["instruments.outlet", "device_id"]),
        (", address: HOOK-PORT", "", ["instruments.hook.address", "missing"]),
        ("hook.position", "hok.position", ["channels.weir_head.from", "did you mean 'hook'"]),
        ("hook.position", "hook.level", ["hook.position"]),
        ("hook.position", "inlet.pressure", ["channels.weir_head", "'bar'"]),
        ("calibration: {sensitivity: 10 mV/A}, ", "", ["channels.current", "calibration"]),
        ("10 mV/A", "0 mV/A", ["channels.current.calibration", "zero"]),
        ("range: [-1 bar, 1 bar], ", "", ["suction_pressure.accuracy", "needs the channel's `range`"]),
        ("inlet.pressure,", "inlet.pressure, absolute: true,", ["absolute", "atmosphere"]),
        ("above: 36 A", "above: 36 V", ["limits[2].above", "wrong dimension"]),
        ("current, above: 36", "curent, above: 36", ["did you mean 'current'"]),
        ("valve: 100 %", "valve: 120 %", ["safe.valve", "100"]),
        ("valve: 100 %", "relay: {to: hook, value: 0}", ["safe.relay.to", "cannot be written"]),
        ("version: 1", "version: 2", ["version", "upgrade"]),
        ("gravity: 9.81 m/s^2", "name: again", ["repeated key"]),
        ("  width: 460 mm", "\twidth: 460 mm", ["not valid YAML"]),
        ("name: Thesis bench", "name: !!python/name:os.system ''", ["tag"]),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, words):
    with pytest.raises(InputError) as caught:
        load(tmp_path, TEXT.replace(old, new))
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    for word in [f"b.yaml, line {line}:", *words]:
        assert word in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp874"])
def test_files_saved_on_windows(tmp_path, encoding):
    text = TEXT.replace("Thesis bench", "ปั๊มทดสอบ").replace("\n", "\r\n")
    assert load(tmp_path, text, encoding).name == "ปั๊มทดสอบ"


def test_a_western_code_page(tmp_path):
    assert load(tmp_path, "version: 1\nfluid: {water: 27 °C}", "cp1252").rig.fluid.temperature == 300.15


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 30)),
            "aliases",
        ),
        ("a: " + "[" * 50_000, "nested"),
        ("#" * 300_000, "larger than"),
        ("", "key: value"),
        ("\x00\x01\x02 hello, this is not a text file", "not a text file"),
    ],
    ids=["bomb", "deep", "large", "empty", "binary"],
)
def test_limits(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, text)


def test_yaml_keeps_what_was_typed():
    data = parse_document("a: &x {id: 010, on: no, register: 0x34}\nb: {<<: *x, id: 2}", "f").data
    assert data == {"a": {"id": 10, "on": "no", "register": 52}, "b": {"id": 2, "on": "no", "register": 52}}


def test_doubts_about_the_thesis_rig():
    assert "full-width" in "".join(load_bench("thesis").cautions())
    assert "no deflection" in "".join(load_bench("thesis-jis").cautions())
    assert load_bench("template").cautions() == []
    assert "not checked" in "".join(
        make_bench(weir=THESIS["weir"] | {"formula": "kindsvater-carter"}).cautions()
    )


def test_a_channel_that_is_nearly_a_known_one_is_doubted(tmp_path):
    assert "Did you mean 'deflection'" in "".join(
        load(tmp_path, TEXT.replace("deflection:", "deflexion:")).cautions()
    )


def _places(data, place=()):
    children = data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ()
    return [found for key, child in children for found in [(*place, key), *_places(child, (*place, key))]]


TEMPLATE = load_bench("template").document.data


@settings(max_examples=100)
@given(
    st.sampled_from(_places(TEMPLATE)),
    st.sampled_from(
        [None, 0, -1, 1e308, True, "", "x", "0 mm", "1e300 m", "5 %", [], {}, [1], {"a": 1}, [[1, 2]]]
    ),
)
def test_any_one_wrong_value_is_accepted_or_explained(place, value):
    data = parent = copy.deepcopy(TEMPLATE)
    for key in place[:-1]:
        parent = parent[key]
    parent[place[-1]] = value
    with contextlib.suppress(InputError):
        assert make_bench(data).reduce(weir_head=0.1, suction_pressure=0, discharge_pressure=1e5).flow != 0
