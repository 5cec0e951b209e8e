"""The page on a bench with a drive and two valves, in Chromium."""

import re

import pytest
import yaml
from playwright.sync_api import expect

import daq
from daq.bench.document import SHIPPED
from daq.simulation import client
from tests.monitor.served import until

pytestmark = pytest.mark.slow

# With no trips, which a busy machine could set off.
FACTORY = yaml.safe_load((SHIPPED / "factory.yaml").read_text(encoding="utf-8")) | {"limits": []}
FACTORY["safe"] |= {"shut_off_time": "1 h", "lost_after": "1 h"}
MODEL = {"simulate": "model", "time_scale": 20}


def curves(tab, chart):
    traces = tab.evaluate("(chart) => document.querySelectorAll('.plot')[chart].data ?? []", chart)
    return [trace for trace in traces if "error_y" in trace]


def set_output(tab, name, text):
    tab.fill(f"[data-output={name}] input", text)
    tab.keyboard.press("Enter")


def test_an_order_gets_a_curve_for_each_speed_and_its_drop_curve_apart(serve, visit):
    tests = {
        "sweep": {"speed": ["1450 rpm", "1160 rpm"], "valve": ["100 %", "50 %"]},
        "npsh": {"flow": "4.3 m^3/min"},  # the guaranteed one, which the order would add
    }
    served = serve(FACTORY | tests, mode="sweep", order="factory-order", start=True, **MODEL)
    tab = visit(served, curves=True)
    expect(tab.locator("#pump")).to_contain_text("DEMO-001")
    expect(tab.locator(".figure .label")).to_contain_text(["NPSH available", "Overall efficiency"])
    expect(tab.locator("#headline")).to_have_text("Accepted", timeout=300_000)
    served.leave()
    saved = daq.export(served.run)
    sweep, drop = (saved[saved["test"] == test] for test in ("sweep", "npsh"))

    until(lambda: sum(len(curve["x"]) for curve in curves(tab, 3)) == len(drop))
    (drawn,) = curves(tab, 3)
    assert drawn["x"] == pytest.approx(sorted(drop["npsh_available [m]"]))
    assert drawn["y"] == pytest.approx(list(drop.sort_values("npsh_available [m]")["head [m]"]))

    until(lambda: sum(len(curve["x"]) for curve in curves(tab, 0)) == len(sweep))
    by_speed = [sweep[abs(sweep["speed [rpm]"] - speed) < 50] for speed in (1450, 1160)]
    drawn = sorted(curves(tab, 0), key=lambda curve: -max(curve["y"]))
    for curve, points in zip(drawn, by_speed, strict=True):
        assert curve["y"] == pytest.approx(list(points.sort_values("flow [m^3/s]")["head [m]"]))
    assert drawn[0]["line"]["color"] != drawn[1]["line"]["color"]
    expect(tab.locator(".textpoint text")).to_have_count(3)  # each of these curves is named
    expect(tab.locator("#speeds")).to_contain_text(re.compile("1450 rpm.*1160 rpm"))

    cross = tab.evaluate("document.querySelector('.plot').data.at(-1)")
    assert cross["x"][:2] == pytest.approx([4300 / 60 * 0.92, 4300 / 60 * 1.08])
    assert cross["y"][3:] == pytest.approx([16 * 0.95, 16 * 1.05])

    for width in (820, 1180, 1440):  # eleven channels and seven figures: none is alone on its row
        tab.set_viewport_size({"width": width, "height": 900})
        for kind in (".strip", ".figure"):
            rows = tab.locator(kind).evaluate_all
            until(lambda rows=rows: alone(rows("(all) => all.map((e) => e.offsetTop)")) == [])
        assert tab.evaluate("document.documentElement.scrollWidth") <= width


def alone(tops):
    return [top for top in tops if tops.count(top) == 1]


def test_a_monitor_sets_its_outputs_and_starts_the_motor_only_when_told_twice(serve, visit, mocker):
    started = mocker.spy(client, "start")
    tab = visit(serve(FACTORY, **MODEL))
    truth = started.spy_return.truth

    set_output(tab, "valve", "140")
    expect(tab.get_by_role("alert")).to_contain_text("outside the bounds")
    set_output(tab, "valve", "60,5")
    until(lambda: truth()["valve"] == pytest.approx(60.5, abs=0.1))
    expect(tab.locator("[data-output=valve] .hint")).to_contain_text("Set to 60.5")

    set_output(tab, "drive", "1200")
    tab.get_by_role("button", name="Skip").click()
    expect(tab.locator("#confirm")).to_be_hidden()
    set_output(tab, "drive", "1000")
    expect(tab.locator("#confirm")).to_have_text("✓ Start the motor")
    assert truth()["speed"] == 0
    tab.click("#confirm")
    until(lambda: truth()["speed"] == pytest.approx(104.7, rel=0.05))  # rad/s

    tab.click("#stop")
    expect(tab.locator("#question")).to_contain_text("That switches the pump off")


def test_a_scripts_run_is_only_watched(serve, visit):
    tab = visit(serve(FACTORY, mode="script", **MODEL))
    expect(tab.locator("#headline")).to_have_text("Running a script")
    for control in ("#take", "#pause", "#outputs"):
        expect(tab.locator(control)).to_be_hidden()
    expect(tab.locator("#stop")).to_be_enabled()


def test_retake_and_the_remarks_are_in_sight_and_a_rejected_pump_is_not_green(serve, visit, tmp_path):
    (order := tmp_path / "o.yaml").write_text(
        "sweep: {speed: 1450 rpm, points: 5}\n"
        "guarantee: {flow: 4.3 m^3/min, head: 20 m, speed: 1450 rpm, grade: 2B}"
    )
    served = serve(FACTORY, mode="sweep", order=order, start=True, **MODEL)
    until(lambda: served.job.state["points"])
    served.job.session.retake(1)  # so that there are remarks
    until(lambda: any(point["replaces"] for point in served.job.state["points"]))
    served.job.session.pause()
    tab = visit(served)
    expect(tab.locator("[data-point='1'] .remarks")).to_contain_text("taken again")
    cut = """(all) => all.filter((e) => {
        const [own, frame] = [e, e.closest(".scroll, .card")].map((each) => each.getBoundingClientRect());
        const beyond = Math.max(own.right - frame.right, frame.left - own.left);
        return beyond > 0.5 || e.scrollWidth > e.clientWidth + 1;
    }).map((e) => e.textContent)"""
    for width in (820, 1024, 1180, 1280, 1366, 1440, 1920):
        tab.set_viewport_size({"width": width, "height": 900})
        assert tab.locator("#points td, .figure .caption").evaluate_all(cut) == [], width

    served.job.session.pause(False)
    expect(tab.locator("#headline")).to_have_text("Rejected", timeout=300_000)
    expect(tab.locator("#status")).to_have_attribute("data-tone", "rejected")
