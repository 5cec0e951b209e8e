"""A day at the station in Chromium, by clicks and typing alone."""

import re
import subprocess

import pytest
from playwright.sync_api import expect

from tests.cli.commands import started
from tests.history.runs import WORN, pump_run
from tests.monitor.served import elsewhere, until
from tests.station.served import FLOWS, Client, readings

pytestmark = pytest.mark.slow

MARKUP = '<img src=x onerror="document.title=1"><b>1</b>'


def press(tab, name):
    tab.get_by_role("button", name=name, exact=True).click()


def follow(tab, name):
    tab.get_by_role("link", name=name, exact=True).click()


def begin(tab, order, serial):
    tab.get_by_label("Order").first.select_option(order)
    tab.get_by_label("Serial number").fill(serial)
    press(tab, "Start the test")


def colour(tab):
    found = tab.locator("#sign").evaluate("(e) => getComputedStyle(e).backgroundColor")
    red, green, blue = map(int, re.findall(r"\d+", found))
    return max({"red": red, "green": green, "blue": blue}.items(), key=lambda each: each[1])[0]


@pytest.fixture
def practice(tmp_path):
    """The README's command, but faster, and on one port throughout."""
    processes, port = [], 0

    def start():
        nonlocal port
        options = ("--simulate", "model", "--examples", "--time-scale", "15", "--web", port)
        processes.append(process := started("station", "factory", "--folder", tmp_path, *options))
        url = next(found[1] for line in process.stderr if (found := re.match(r"Live page: (\S+)", line)))
        port = (client := Client(url, tmp_path)).url.port
        return process, client

    yield start
    for process in processes:
        process.kill()
        assert "Traceback" not in process.communicate()[1]


def test_three_pumps_one_accepted_one_rejected_and_retested_and_one_killed_and_resumed(practice, visit):
    process, station = practice()
    tab = visit(station)
    headline, long = tab.locator("#headline"), {"timeout": 300_000}
    expect(tab.locator("[name=order] option")).to_have_count(4)  # with "Choose an order"

    begin(tab, "fire-order", "F-1")
    expect(headline).to_contain_text("Stand clear")
    expect(tab.locator("#notices li")).to_have_count(0)
    expect(tab.locator("[data-result=water_power] .value")).to_have_text("0.00")
    press(tab, "✓ Start the motor")
    expect(headline).to_have_text("Accepted", **long)
    assert colour(tab) == "green"
    with tab.expect_download() as download:
        follow(tab, "PDF")
    text = subprocess.check_output(["pdftotext", download.value.path(), "-"], text=True)
    assert "F-1" in text and "Accepted to NFPA 20" in text

    for _ in range(2):
        begin(tab, "worn-order", "W-1")
        press(tab, "✓ Start the motor")
        expect(headline).to_have_text("Rejected", **long)
        assert colour(tab) == "red"
    expect(tab.locator("#outcome")).to_contain_text("outside")

    begin(tab, "fire-order", "F-2")
    press(tab, "✓ Start the motor")
    expect(tab.locator("[data-point='2']")).to_be_visible(**long)
    process.kill()
    expect(headline).to_have_text("Connection lost")
    practice()
    press(tab, "Resume")
    expect(tab.locator("#question")).to_contain_text("serial F-2")
    press(tab, "Yes, resume")
    press(tab, "✓ Start the motor")
    expect(headline).to_have_text("Accepted", **long)
    expect(tab.locator("#points tbody")).to_have_count(8)

    follow(tab, "History")
    words = ["F-2First.*Accepted", "W-1Retest.*Rejected", "W-1First.*Rejected", "F-1First.*Accepted"]
    expect(tab.locator("#tests tr")).to_have_text(list(map(re.compile, words)))
    until(lambda: len(list(station.folder.rglob("*.pdf"))) >= 3)


def test_a_class_makes_an_order_and_reads_the_bench_by_hand_on_a_tablet(open_station, visit):
    station = open_station(orders={}, host=elsewhere())
    tab = visit(station)
    tab.set_viewport_size({"width": 820, "height": 1180})
    expect(tab.locator("#about-order")).to_contain_text("There are no orders yet")
    follow(tab, "New order")
    tab.get_by_label("Name").fill("Lab 3")
    tab.get_by_label("Points").fill("many")
    press(tab, "Save the order")
    expect(tab.locator("label", has_text="Points").locator(".error")).to_contain_text("whole number")
    tab.get_by_label("Points").fill("")
    press(tab, "Save the order")

    expect(tab.locator("[name=order]")).to_have_value("Lab 3")
    expect(tab.locator("[name=serial]")).to_be_focused()
    tab.keyboard.type(f"misread\n{MARKUP}\n\n")  # as a scanner ends its code
    tab.wait_for_timeout(1000)
    assert station.state()["status"] == "idle"
    expect(tab.locator("#figures")).not_to_contain_text("Pump stopped")  # nothing here can know that
    press(tab, "Start the test")
    for position in (*FLOWS, 100):
        expect(tab.locator("#headline")).to_have_text(f"Turn the hand valve to {position} %")
        press(tab, "✓ Done")
        expect(tab.locator("[name=flow]")).to_be_focused()
        tab.keyboard.type("".join(f"{value}\n" for value in readings(FLOWS[position]).values()))
    expect(tab.locator("#headline")).to_have_text("Finished")
    assert colour(tab) == "blue"
    expect(tab.locator("#detail")).to_contain_text(MARKUP)
    with tab.expect_popup() as popup:
        follow(tab, "Report")
    expect(popup.value.locator("body")).to_contain_text(MARKUP)
    assert popup.value.locator("h1").evaluate("(e) => getComputedStyle(e).fontFamily") != '"Times New Roman"'
    popup.value.close()
    assert tab.locator("img").count() == 0


def test_an_ending_that_is_not_safe_hides_the_form_until_it_is_acknowledged(open_station, visit):
    station = open_station()
    station.begin("shut")
    station.operate()
    tab = visit(station)
    expect(tab.locator("#headline")).to_have_text("The safe state is left to you")
    expect(tab.locator("#begin")).to_be_hidden()
    press(tab, "Acknowledge")
    press(tab, "Yes, it is safe")
    expect(tab.locator("#start")).to_be_enabled()
    expect(tab.locator("#status")).not_to_have_attribute("data-tone", "bad")


def test_the_history_is_searched_overlaid_and_amended(open_station, visit, tmp_path):
    for name, serial, day, size in (("a", MARKUP, 1, 1), ("b", "77", 2, WORN), ("c", "77", 3, 1)):
        pump_run(tmp_path / f"bay/{name}.db", serial, day, size)
    (tmp_path / "bay/broken.db").write_text("?")
    tab = visit(open_station(), curves=True)
    follow(tab, "History")
    expect(tab.locator("#damaged")).to_contain_text("broken.db")
    expect(tab.locator("#rates tbody")).to_have_text("M 121 (50 %)2 (100 %)0")
    tab.locator("#tests input").last.check()
    tab.get_by_label("Find a serial number").fill("77")
    expect(tab.locator("#tests tr")).to_have_count(2)
    tab.locator("#tests input").last.check()
    press(tab, "Overlay the chosen tests (2)")
    expect(tab.locator("#key li")).to_have_text([f"● {MARKUP}", "■ 77"])
    heads = tab.evaluate("document.querySelector('.plot').data.filter((t) => t.marker).map((t) => t.y[0])")
    assert heads == pytest.approx([30, 30 * WORN])

    tab.get_by_role("button", name="Open").first.click()
    press(tab, "Against its first test")
    expect(tab.locator("#differences")).to_contain_text("+17.6 %")
    tab.get_by_text("Amend this test").click()
    tab.get_by_label("Serial number", exact=True).fill("78")
    tab.get_by_label("Strike out point 2").check()
    press(tab, "Save the amendment")
    expect(tab.locator("label", has_text="Reason").locator(".error")).to_be_visible()
    tab.get_by_label("Reason").fill("Misread")
    press(tab, "Save the amendment")
    expect(tab.locator("#title")).to_contain_text("serial 78")
    expect(tab.locator("#judgement")).to_contain_text("Misread")
    expect(tab.locator("#tests tr")).to_have_count(1)
    assert tab.locator("img").count() == 0
