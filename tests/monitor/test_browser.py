"""The page as its user meets it, in Chromium."""

import csv
import re

import pytest
import yaml
from playwright.sync_api import expect

import daq
from daq.bench.document import SHIPPED
from daq.simulation import client
from daq.storage.runfile import RunFile
from tests.monitor.served import BY_HAND, READINGS, elsewhere, until

pytestmark = pytest.mark.slow

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'

# The thesis bench with no trips, which a busy machine could set off.
WIRED = yaml.safe_load((SHIPPED / "thesis.yaml").read_text(encoding="utf-8")) | {
    "limits": [],
    "safe": {"valve": "100 %"},
    "sweep": {"valve": ["100 %", "78.9 %", "57.9 %"], "valve_timeout": "1 h"},
}
REPLAY = {"simulate": "thesis:b15-t00", "time_scale": 20}


def figures(tab):
    return tab.locator(".figure .value")


def press(tab, name):
    tab.get_by_role("button", name=re.compile(name)).click()


def type_readings(tab, *readings):
    """From the field that has the focus, as someone who never looks up."""
    tab.keyboard.type("".join(f"{reading}\n" for reading in readings))


def downloaded(tab):
    with tab.expect_download() as download:
        press(tab, "Download CSV")
    with download.value.path().open(encoding="utf-8-sig") as file:
        return download.value.suggested_filename, list(csv.DictReader(file))


def test_following_a_sweep_to_its_end(serve, visit):
    served = serve(WIRED, mode="sweep", **REPLAY)
    served.job.session.pause()
    tab = visit(served, curves=True)
    expect(tab.locator("#simulated")).to_contain_text("SIMULATED")
    expect(tab.locator("#headline")).to_have_text("Paused")

    # The operating point is ours and the axes are plotly's: they must agree.
    expect(tab.locator(".now:visible")).to_have_count(4)
    tab.evaluate("""() => { window.where = () => {
        const plot = document.querySelector(".plot"), {xaxis, yaxis} = plot._fullLayout;
        const [frame, now] = [plot, document.querySelector(".now")].map((e) => e.getBoundingClientRect());
        const shown = [...document.querySelectorAll(".figure .value")].map((e) => Number(e.textContent));
        return [now.x + now.width / 2 - frame.x - xaxis._offset - xaxis.d2p(shown[0]),
                now.y + now.height / 2 - frame.y - yaxis._offset - yaxis.d2p(shown[1])].map(Math.abs);
    }}""")
    until(lambda: max(tab.evaluate("where()")) < 2)

    press(tab, "Continue")
    expect(tab.locator("#headline")).to_have_text("Finished")
    served.leave()
    expect(tab.locator("#count")).to_have_text("3 of 3 points")
    expect(tab.locator(".plot").first.locator(".point")).to_have_count(3)
    saved = daq.export(served.run).sort_values("flow [m^3/s]")
    reference, _, drawn = tab.evaluate("document.querySelector('.plot').data")
    assert drawn["x"] == pytest.approx(list(saved["flow [m^3/s]"] * 1000))
    assert drawn["y"] == pytest.approx(list(saved["head [m]"]))
    assert drawn["error_x"]["array"] == pytest.approx(list(saved["u_flow [m^3/s]"] * 1000))
    assert drawn["error_y"]["array"] == pytest.approx(list(saved["u_head [m]"]))
    assert reference["y"] == pytest.approx([22, 21.4, 19, 13.5, 11])

    tab.locator(".plot").first.locator(".point").first.hover(force=True)
    expect(tab.locator(".hovertext")).to_contain_text("Point 3")
    expect(tab.get_by_role("button", name="Retake")).to_have_count(0)

    name, rows = downloaded(tab)  # the server has gone by now
    assert name == "run-simulated-points.csv"
    assert sorted(float(row["head [m]"]) for row in rows) == pytest.approx(sorted(saved["head [m]"]))
    expect(tab.locator("#headline")).to_have_text("Finished")
    expect(tab.locator(".figure[data-look=stale]")).to_have_count(5)
    expect(tab.locator(".now:visible")).to_have_count(0)


def test_a_hand_valve_test_with_a_retake(serve, visit):
    served = serve(BY_HAND | {"display": {"flow": "m^3/h"}})
    tab = visit(served)
    expect(figures(tab)).to_have_text(["—"] * 5)
    tab.focus("[name=flow]")
    type_readings(tab, 50, -20, 180, "12,5")
    expect(figures(tab)).to_have_text(["180.0", re.compile(r"^20\.00?$"), "10.00", "12.50", "80.0"])
    expect(tab.locator("[data-result=flow] .unit")).to_have_text("m³/h")
    tab.keyboard.press("Alt+t")
    expect(tab.locator("[data-point='1']")).to_contain_text("180.0± 1.8")
    expect(tab.locator("[name=flow]")).to_be_focused()
    expect(figures(tab)).to_have_text(["—"] * 5)  # those readings served for that point only

    press(tab, "Take point")  # by mistake
    press(tab, "Cancel point")
    expect(tab.locator("#cancel-point")).to_be_hidden()
    press(tab, "Retake point 1")
    tab.click("#yes")
    expect(tab.locator("[name=flow]")).to_be_focused()
    type_readings(tab, 40, -20, 180, 12.5)
    expect(tab.locator("[data-point='2']")).to_contain_text("Replaces point 1")
    expect(tab.locator("[data-point='1']")).to_contain_text("taken again")

    for name, value in (READINGS | {"flow": 30}).items():  # filled in, but never entered
        tab.fill(f"[name={name}]", str(value))
    press(tab, "Take point")
    expect(tab.locator("#points tbody")).to_have_count(3)
    _, rows = downloaded(tab)
    assert [float(row["efficiency [%]"]) for row in rows] == pytest.approx([80, 64, 48])


def test_reloading_in_the_middle_of_a_hand_valve_sweep(serve, visit):
    sweep = {"valve": ["100 %", "50 %"], "settle": "0 s"}
    served = serve(BY_HAND | {"sweep": sweep, "display": {"flow": "L/s"}}, mode="sweep")
    tab = visit(served)
    expect(tab.locator("#headline")).to_have_text("Turn the hand valve to 100 %")
    press(tab, "Done")
    expect(tab.locator("[name=flow]")).to_be_focused()
    type_readings(tab, *READINGS.values())
    expect(tab.locator("#headline")).to_have_text("Turn the hand valve to 50 %")
    highest = tab.locator("[data-channel=flow] .high")
    served.job.session.enter("flow", 77)
    expect(highest).to_have_text(re.compile(r"^77\."))
    served.job.session.enter("flow", 20)  # from here on, only the server's history has the 77
    until(lambda: served.job.state["channels"]["flow"]["value"] == pytest.approx(20))

    tab.reload()
    expect(tab.locator("#headline")).to_have_text("Turn the hand valve to 50 %")
    expect(tab.locator("#count")).to_have_text("1 of 2 points")
    expect(tab.locator("[data-point='1']")).to_contain_text("80.0")
    expect(highest).to_have_text(re.compile(r"^77\."))
    press(tab, "Done")
    expect(tab.locator("[name=flow]")).to_be_focused()
    type_readings(tab, 25, -10, 210, 11)
    expect(tab.locator("#headline")).to_have_text("Finished")
    expect(tab.locator("#points tbody")).to_have_count(2)


def test_an_instrument_drops_out_and_comes_back(serve, visit, mocker):
    started = mocker.spy(client, "start")
    hook = WIRED["instruments"]["hook"] | {"timeout": 0.6}
    tab = visit(
        serve(WIRED | {"instruments": WIRED["instruments"] | {"hook": hook}}, simulate="thesis:b15-t00")
    )
    weir, flow = tab.locator("[data-channel=weir_head]"), tab.locator("[data-result=flow]")
    expect(flow).to_have_attribute("data-look", "live")

    started.spy_return.inject("hook:missing")
    expect(weir).to_contain_text("No reading")
    expect(weir).to_contain_text("hook: failing")
    expect(weir.locator(".value")).to_have_text("—")
    expect(flow.locator(".value")).to_have_text("—")
    expect(tab.locator("#headline")).to_have_text("No reading of weir head")
    expect(tab.locator("#notices")).to_contain_text("Instrument hook")
    expect(tab.locator("[data-result=shaft_power]")).to_have_attribute("data-look", "live")

    started.spy_return.clear()
    expect(flow).to_have_attribute("data-look", "live")
    expect(weir).to_contain_text(re.compile(r"hook: \d+ of \d+ lost"))


def test_stopping_takes_two_deliberate_presses(serve, visit):
    served = serve()
    tab = visit(served)
    tab.dblclick("#stop")
    expect(tab.locator("#question")).to_contain_text("The pump is not switched off")
    tab.keyboard.press("Enter")
    expect(tab.locator("#question")).to_be_hidden()
    tab.fill("#note", "still running")
    tab.press("#note", "Enter")
    expect(tab.locator("#log")).to_contain_text("still running")
    assert served.job.session.status == "running"

    tab.route("**/api/stop", lambda route: route.abort(), times=1)
    tab.click("#stop")
    press(tab, "Stop now")
    expect(tab.get_by_role("alert")).to_contain_text("Stop was not confirmed")

    for key in ("Alt+s", "Shift+Tab", "Enter"):
        tab.keyboard.press(key)
    expect(tab.locator("#headline")).to_have_text("Stopped")
    expect(tab.locator("#stop")).to_be_disabled()
    served.leave()
    with RunFile(served.run) as run:
        assert run.info["status"] == "stopped"


def test_warnings_flags_and_a_trip_are_put_in_words(serve, visit):
    limits = [
        {"watch": "shaft_power", "above": "15 kW", "action": "warn"},
        {"watch": "shaft_power", "above": "20 kW"},
    ]
    served = serve(BY_HAND | {"limits": limits, "reference": "nowhere.csv"})
    tab = visit(served)
    for name, value in (READINGS | {"flow": 100, "shaft_power": 16}).items():
        served.job.session.enter(name, value)
    for words in ("above 15 kW", "which is impossible", "nowhere.csv: no such file", "Typed readings"):
        expect(tab.locator("#notices")).to_contain_text(words)
    served.job.session.enter("shaft_power", 21)
    expect(tab.locator("#headline")).to_have_text("The safe state is left to you")
    expect(tab.locator("#detail")).to_contain_text("The run has ended: shaft_power is above 20 kW")


def test_nothing_looks_live_while_updates_stop_and_the_page_recovers(serve, visit):
    served = serve()
    tab = visit(served)
    served.job.session.enter("flow", 50)
    expect(tab.locator("[data-result=flow]")).to_have_attribute("data-look", "live")
    with served.job.session.lock:  # the connection stays open, so only the page's own clock can tell
        expect(tab.locator("#headline")).to_have_text("Connection lost")
        expect(tab.locator(".figure[data-look=stale]")).to_have_count(5)
        expect(tab.locator(".strip[data-look=stale]")).to_have_count(4)
        expect(tab.locator("#take")).to_be_disabled()
        tab.reload()  # the server still has that state to give, and it is no younger for it
        tab.locator(".figure").first.wait_for()
        assert tab.locator(".figure[data-look=stale]").count() == 5
    expect(tab.locator("[data-result=flow]")).to_have_attribute("data-look", "live")

    with tab.expect_request("**/updates"):  # the tablet's clock is put right, by a little
        tab.evaluate("() => { const real = Date.now; Date.now = () => real() + 2900; }")
    expect(tab.locator("[data-result=flow]")).to_have_attribute("data-look", "live")


def test_a_hidden_tab_gives_up_its_connection_and_catches_up_when_shown(serve, visit):
    served = serve()
    tab = visit(served)
    expect(tab.locator("#headline")).to_have_text("Monitoring")
    tab.evaluate("Object.defineProperty(document, 'hidden', {value: true, configurable: true})")
    with tab.expect_event("requestfailed", lambda request: request.url.endswith("/updates")):
        tab.evaluate("new BroadcastChannel('pumpdaq').postMessage('in use')")  # as another tab does
    served.take_point()
    tab.evaluate("delete document.hidden; document.dispatchEvent(new Event('visibilitychange'))")
    expect(tab.locator("#points tbody")).to_have_count(1)
    expect(tab.locator("#headline")).to_have_text("Monitoring")


def test_an_ended_page_follows_the_next_run_on_its_port(serve, visit):
    first = serve()
    tab = visit(first)
    expect(tab.locator("#headline")).to_have_text("Monitoring")
    first.leave()
    expect(tab.locator("#headline")).to_have_text("Stopped")
    serve(BY_HAND | {"name": "Next bench"}, port=first.url.port)
    expect(tab.locator("#name")).to_have_text("Next bench")
    expect(tab.locator("#headline")).to_have_text("Monitoring")


def test_on_another_address_the_page_uses_its_token(serve, visit):
    tab = visit(serve(host=elsewhere()))
    tab.fill("#note", "from a tablet")
    tab.press("#note", "Enter")
    expect(tab.locator("#log")).to_contain_text("from a tablet")


def test_typing_survives_updates_and_a_doubtful_number_is_refused(serve, visit):
    served = serve()
    tab = visit(served)
    tab.fill("#note", "half a no")
    tab.focus("[name=flow]")
    tab.keyboard.type("1,4")
    served.take_point()
    expect(tab.locator("#points tbody")).to_have_count(1)
    type_readings(tab, "55")
    expect(tab.get_by_role("alert")).to_contain_text("Is that 1455 or 1.455?")
    expect(tab.locator("[name=flow]")).not_to_be_focused()  # or the next digits would join the refused ones
    expect(tab.locator("#note")).to_have_value("half a no")
    tab.fill("[name=flow]", "1e20")
    tab.keyboard.press("Enter")
    expect(tab.get_by_role("alert")).to_contain_text("is not a reading")
    expect(tab.locator("[name=flow]")).to_have_value("1e20")
    assert served.job.state["channels"]["flow"]["value"] is None
    type_readings(tab, 7)  # a correction, or the next reading? It must go into neither field.
    assert [tab.input_value(f"[name={name}]") for name in READINGS] == ["1e20", "", "", ""]
    tab.click("[name=flow]")
    tab.keyboard.type("7")
    expect(tab.locator("[name=flow]")).to_have_value("7")


def test_names_and_notes_stay_text(serve, visit):
    instruments = BY_HAND["instruments"] | {"dial": {"driver": "manual", "unit": "m", "prompt": MARKUP}}
    channels = {"<i>x</i>": {"from": "dial.value"}} | BY_HAND["channels"]
    served = serve(BY_HAND | {"name": MARKUP, "instruments": instruments, "channels": channels})
    served.job.session.note(MARKUP)
    served.job.session.take_point()
    tab = visit(served)
    for place in ("#name", "#log", "#headline"):
        expect(tab.locator(place)).to_contain_text(MARKUP)
    for place in ("#fields", "#strips"):
        expect(tab.locator(place)).to_contain_text("<i>x</i>")
    assert tab.locator("img, i").count() == 0


def test_numbers_the_theme_and_narrow_screens(serve, visit):
    served = serve()
    served.take_point()
    tab = visit(served)
    shown = tab.evaluate("""async () => {
        const {decimals, fixed} = await import("./static/format.js");
        return [52.34, 19.416, 1455.2, 0.05234, -0.00001, -3.21, 0, 4e12, null]
            .map((value) => fixed(value, decimals(Math.max(Math.abs(value), 0.03), 3)));
    }""")
    assert shown == ["52.3", "19.42", "1455", "0.0523", "0.0000", "−3.21", "0.0000", "4.00e+12", "—"]

    served.job.session.enter("flow", -1234567)  # cut off, it would read as another number
    expect(figures(tab).first).to_have_text("−1234567")
    for width in (390, 820, 1180):
        tab.set_viewport_size({"width": width, "height": 900})
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        assert figures(tab).first.evaluate("(e) => e.scrollWidth <= e.clientWidth")

    tab.emulate_media(color_scheme="dark")
    expect(tab.locator("html")).to_have_attribute("data-theme", "dark")
    press(tab, "Light or dark")
    tab.reload()
    expect(tab.locator("html")).to_have_attribute("data-theme", "light")
    tab.evaluate("localStorage.clear()")


def test_the_time_left_goes_by_the_steps_done(serve, visit):
    left = visit(serve()).evaluate("""async () => {
        const {timeLeft} = await import("./static/pace.js");
        const left = (times, tests) => timeLeft({
            time_scale: 1,
            points: times.map((time, i) => ({step: i + 1, time})),
            sweep: {done: times.length, tests},
        });
        const ten = Array(10).fill("sweep");
        return [left([30], ten), left([30, 90, 5000, 5060], ten), left([30, 90], [...ten, "npsh"])];
    }""")
    assert left == ["", "About 6 min left", "Over 8 min left"]  # the long break counts for nothing


def test_an_ending_that_is_not_safe_is_said_in_red_at_the_top(serve, visit):
    served = serve(BY_HAND | {"sweep": {"valve": ["0 %"]}}, mode="sweep")
    tab, session = visit(served), served.job.session
    session.confirm(until(lambda: session.operator.prompts)[0].id)
    until(lambda: any(prompt.kind == "reading" for prompt in session.operator.prompts))
    for name, value in (READINGS | {"flow": 0}).items():
        session.enter(name, value)
    expect(tab.locator("#headline")).to_have_text("The safe state is left to you")
    expect(tab.locator("#detail")).to_contain_text("open it, or stop the pump. The run has ended.")
    expect(tab.locator("#status")).to_have_attribute("data-tone", "bad")
