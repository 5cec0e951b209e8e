import math

import pytest
from PIL import Image
from pytest import approx

from daq.bench.order import load_order, order_of
from daq.errors import InputError


@pytest.fixture
def order(tmp_path):
    def load(text):
        (tmp_path / "o.yaml").write_text(text, encoding="utf-8")
        return load_order(tmp_path / "o.yaml")

    return load


def test_the_shipped_order():
    order = load_order("factory-order")
    assert (order.tests, order.pump.stages, order.operator) == (("sweep", "npsh"), 1, "")
    assert (order.guarantee.flow, order.guarantee.speed) == approx((4.3 / 60, 1450 * math.pi / 30))


def test_text_that_looks_like_a_number_stays_as_typed(order):
    read = order("pump: {serial: 00417, model: 1.10, stages: 3}\nreference: 12E3\n")
    assert (read.pump.serial, read.pump.model, read.reference) == ("00417", "1.10", "12E3")
    assert (read.pump.stages, read.tests, read.guarantee) == (3, ("sweep",), None)


def test_a_guarantee_may_hold_only_some_figures(order):
    read = order("guarantee: {flow: 5 L/s, npsh: 10 ft, efficiency: 0.8, small_pump: true}")
    assert (read.guarantee.head, read.guarantee.speed, read.guarantee.small_pump) == (None, None, True)
    assert (read.guarantee.npsh, read.guarantee.efficiency) == approx((3.048, 0.8))
    assert read.tests == ("sweep", "npsh")


def test_a_run_keeps_the_order_with_its_files(tmp_path, order):
    Image.new("RGB", (4, 2)).save(tmp_path / "logo.png")
    (tmp_path / "own.yaml").write_text("source: Agreed.\n")
    picture = (tmp_path / "logo.png").read_bytes()
    kept = order("customer: การประปา\nlogo: logo.png\nguarantee: {flow: 5 L/s, tolerances: own.yaml}").kept()
    for path in tmp_path.iterdir():
        path.unlink()
    again = order_of(kept)
    assert (again.customer, again.logo) == ("การประปา", (picture, "image/png"))
    assert again.tolerances.data == {"source": "Agreed."}
    assert again.kept() == kept
    assert order_of({"bench": ""}) is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version: 1\ncostumer: A", "line 2: costumer: unknown key; did you mean 'customer'"),
        ("tests: [sweep, noise]", r"tests\[2\]: must be 'sweep' or 'npsh'"),
        ("tests: [sweep, sweep]", "names a test twice"),
        ("guarantee: {flow: 5, head: 3 m}", "guarantee.flow: 5 has no unit"),
        ("guarantee: {flow: 5 L/s, efficiency: 82}", "82 is above 1"),
        ("guarantee: {head: 3 m}", "guarantee.flow: missing"),
        ("pump: {stages: 0}", "pump.stages"),
        ("logo: none.png", "logo: .*none.png: No such file"),
        ("logo: o.yaml", "not a whole PNG or JPEG"),
    ],
)
def test_a_mistake_is_named(order, text, words):
    with pytest.raises(InputError, match=words):
        order(text)


def test_a_logo_that_is_too_large_or_cut_short_is_refused(tmp_path, order):
    logo = tmp_path / "logo.png"
    Image.new("1", (5000, 5000)).save(logo)
    with pytest.raises(InputError, match="too large"):
        order("logo: logo.png")
    Image.linear_gradient("L").save(logo)
    whole = logo.read_bytes()
    for data, words in ((whole[:200], "not a whole"), (whole + bytes(10**6), "too large")):
        logo.write_bytes(data)
        with pytest.raises(InputError, match=words):
            order("logo: logo.png")
