import json
import os
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from unittest import mock

import pytest

import daq
from daq.archive import index, verdicts
from daq.archive.details import details
from daq.archive.index import CACHE, Index
from daq.archive.overlay import overlay
from daq.archive.worker import Worker
from daq.errors import InputError
from daq.storage.runfile import RunFile
from tests.analysis.helpers import pumpdaq, refused
from tests.cli.commands import rows
from tests.history.runs import GUARANTEE, WORN, aged, pump_run
from tests.tables.runs import sweep, write_run

FORMATS = Path(__file__).parents[1] / "data" / "formats"


@pytest.fixture(scope="module")
def bay(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bay")
    pump_run(folder / "z.db", "1001", 1)
    pump_run(folder / "deep/er/y.db", "1002", 2, status="interrupted")
    pump_run(folder / "x.db", "1002", 3, WORN)
    pump_run(folder / "w.db", "1002", 4, rpm=1300)
    pump_run(folder / "v.db", "10011", 5, WORN)
    pump_run(folder / "u.db", "1001", 6, model="M 10", guarantee=None)
    pump_run(folder / "t.db", "1001", 7, WORN, source="model")
    return folder


def listed(*arguments, columns=("file",)):
    found = rows(pumpdaq("history", *arguments).out)
    return [" ".join(Path(row[c]).stem if c == "file" else row[c] for c in columns) for row in found]


def test_the_newest_is_first_and_only_a_finished_test_makes_the_next_a_retest(bay):
    assert listed(bay, columns=("file", "serial", "verdict", "retest", "finished")) == [
        "t 1001 rejected no yes",  # a rehearsal is no retest of a real pump
        "u 1001 none no yes",  # nor is a pump of another model
        "v 10011 rejected no yes",
        "w 1002 accepted yes yes",
        "x 1002 rejected no yes",
        "y 1002 none no no",  # although its points would pass
        "z 1001 accepted no yes",
    ]


@pytest.mark.parametrize(
    ("options", "files"),
    [
        (["--serial", "1001"], "tuz"),
        (["--serial", "001"], "tuvz"),
        (["--model", " m  1 "], "tvwxyz"),
        (["--model", "M 1", "--serial", "1001"], "tz"),
        (["--since", "2026-03-03", "--until", "2026-03-05"], "vwx"),
        (["--serial", "%"], ""),
        (["--serial", "1002", "--against", "first"], "xw"),
        (["--serial", "10011", "--against", "model"], "vwz"),
    ],
)
def test_searching(bay, options, files):
    assert listed(bay, *options) == list(files)


def test_a_pass_rate_counts_each_pump_once_on_the_day_of_its_first_verdict(bay):
    def rates(**days):
        return daq.history(bay, rates=True, **days).to_numpy().tolist()

    assert rates() == [["M 1", False, 3, 1, 2, 0, 33.3], ["M 1", True, 1, 0, 0, 0, 0.0]]
    assert rates(since="2026-03-03", until="2026-03-03") == [["M 1", False, 1, 0, 1, 0, 0.0]]
    assert rates(since="2026-03-04", until="2026-03-04") == []  # a retest


def test_a_resumed_test_counts_from_then_and_a_copy_or_a_stopped_test_changes_no_rate(tmp_path):
    pump_run(tmp_path / "a.db", "3", 1, resumed="2026-03-03T12:00:00+00:00")
    rejected = pump_run(tmp_path / "b.db", "3", 2, WORN)
    assert listed(tmp_path, columns=("file", "retest")) == ["b no", "a yes"]
    assert listed(tmp_path, "--rates", columns=("pumps", "passed_first", "passed_last")) == ["1 0 1"]
    shutil.copy(rejected, tmp_path / "copy.db")
    daq.amend(rejected, "Another pump", serial="4")
    pump_run(tmp_path / "c.db", "5", 4, WORN, status="stopped")
    assert listed(tmp_path, "--rates", columns=("pumps", "passed_first", "without_verdict")) == ["2 1 1"]


def test_the_day_is_that_of_the_pc_which_ran_the_test(tmp_path):
    pump_run(tmp_path / "r.db", "1", 1, utc_offset=str(13 * 3600))
    assert daq.history(tmp_path, since="2026-03-02")["started"].tolist() == ["2026-03-02T01:00:00+13:00"]


def test_an_overlay_is_labelled_by_serial_and_brings_one_model_to_one_speed(bay):
    tests = {Path(entry.file).stem: entry for entry in Index([bay]).list().entries}
    found = overlay([tests[name] for name in "xwz"], {"flow": "L/s"})
    names = ["1002, 2026-03-03 12:00", "1002, 2026-03-04 12:00, retest", "1001"]
    assert [curve["label"] for curve in found["curves"]] == names
    retest = found["curves"][1]["points"]  # taken at 1300 rpm
    assert retest["head"] == pytest.approx([30 - flow**2 / 400 for flow in (0, 15, 30, 45, 50, 55, 70)])
    assert [row[:3] for row in found["table"][1:3]] == [
        [names[0], "20.19 m", "–"],
        [names[1], "23.75 m", "+17.6 %"],
    ]

    mixed = overlay([tests["w"], tests["u"]], {"flow": "L/s"})
    assert mixed["curves"][0]["points"]["head"][0] == pytest.approx(30 * (1300 / 1450) ** 2)
    assert [curve["label"] for curve in mixed["curves"]] == ["1002, M 1, 1300 rpm", "1001, M 10, 1450 rpm"]
    assert mixed["table"] == []


def test_a_plot_names_its_curves_by_serial(bay, tmp_path):
    pumpdaq("history", bay, "--serial", "10011", "--against", "model", "--plot", tmp_path / "o.html")
    text = (tmp_path / "o.html").read_text("utf-8")
    assert all(f">{serial}<" in text for serial in ("10011", "1002", "1001"))
    assert "M 1, translated to 1450 rpm" in text


def test_several_folders_both_releases_and_damaged_files(bay, tmp_path):
    for old in FORMATS.glob("*.db"):
        shutil.copy(old, tmp_path)
    whole = (bay / "z.db").read_bytes()
    for name, data in {"cut.db": whole[: len(whole) // 2], "text.db": b"flow,head", "empty.db": b""}.items():
        (tmp_path / name).write_bytes(data)
    with closing(sqlite3.connect(shutil.copy(bay / "z.db", tmp_path / "odd.db"))) as db, db:
        db.execute("UPDATE run SET value = 'some day' WHERE key = 'started'")
    with closing(sqlite3.connect(shutil.copy(bay / "z.db", tmp_path / "part.db"))) as db:
        db.execute("DROP TABLE means")
    (tmp_path / "link.db").symlink_to(bay / "z.db")
    (tmp_path / "loop").symlink_to(tmp_path)
    outcome = pumpdaq("history", tmp_path, bay, bay / "deep", bay / "deep/..")
    assert outcome.code == 0
    assert [Path(row["file"]).stem for row in rows(outcome.out)] == ["run-v2", "run-v1", *"tuvwxyz"]
    told = [line for line in outcome.err.splitlines() if "Reading the run files" not in line]  # if it is slow
    named = [Path(line.split(": ")[1]).name for line in told]
    assert named == ["cut.db", "empty.db", "odd.db", "part.db", "text.db"]
    assert (tmp_path / "run-v1.db").read_bytes() == (FORMATS / "run-v1.db").read_bytes()


def test_the_index_is_only_a_cache(tmp_path, mocker):
    run = pump_run(tmp_path / "r.db", "1", 1, WORN)
    assert listed(tmp_path, columns=["verdict"]) == ["rejected"]
    read = mocker.spy(index, "perform")
    assert (listed(tmp_path, columns=["verdict"]), read.call_count) == (["rejected"], 0)

    (tmp_path / "o.yaml").write_text(json.dumps({"guarantee": GUARANTEE | {"head": "20.2 m"}}))
    daq.amend(run, "The wrong order", order=tmp_path / "o.yaml", serial="2")
    aged(run)
    for spoilt in (None, "", "[1]", '[["0.1"], {}]', "{"):
        if spoilt is not None:
            (tmp_path / CACHE).write_text(spoilt)
        assert listed(tmp_path, columns=["serial", "verdict"]) == ["2 accepted"]
    run.unlink()
    assert listed(tmp_path) == []


def test_a_second_change_within_one_tick_of_a_coarse_disk_clock_is_seen(tmp_path):
    run, now = pump_run(tmp_path / "r.db", "1", 1), time.time()
    for serial in "23":
        daq.amend(run, "why", serial=serial)
        os.utime(run, (now, now))
        with mock.patch("time.time_ns", return_value=int(now * 1e9)):
            assert listed(tmp_path, columns=["serial"]) == [serial]


def test_a_stored_verdict_counts_only_while_all_that_it_rests_on_is_unchanged(tmp_path, monkeypatch):
    def with_a_false_copy(name):
        path = pump_run(tmp_path / name, "1", 1)
        with RunFile(path) as run:
            copy = verdicts.copy_of(run, "rejected")
        with closing(sqlite3.connect(path)) as db, db:
            db.execute("INSERT INTO run VALUES ('verdict', ?)", (copy,))
        return path

    def verdict(path):
        with RunFile(path) as run:
            return verdicts.verdict_of(run)

    kept, struck, ordered = map(with_a_false_copy, ("a.db", "b.db", "c.db"))
    (tmp_path / "o.yaml").write_text(json.dumps({"guarantee": GUARANTEE | {"head": "23.7 m"}}))
    daq.amend(kept, "why", serial="2")
    daq.amend(struck, "why", exclude=2)
    daq.amend(ordered, "why", order=tmp_path / "o.yaml")
    assert list(map(verdict, (kept, struck, ordered))) == ["rejected", "accepted", "accepted"]
    with closing(sqlite3.connect(grown := with_a_false_copy("d.db"))) as db, db:
        db.execute("DELETE FROM points WHERE number = 2")  # as if the copy were from before a resume
    assert verdict(grown) == "accepted"
    monkeypatch.setattr(verdicts, "_version", lambda: "a later one")
    assert verdict(kept) == "accepted"


def test_the_page_says_why_there_is_no_verdict_without_options_or_flags(tmp_path):
    points = [(*x[:4], x[4] * (0.7 if row == 4 else 1), *x[5:]) for row, x in enumerate(sweep(1450))]
    write_run(tmp_path / "r.db", points, order=json.dumps({"version": 1, "guarantee": GUARANTEE}))
    judgement = details(str(tmp_path / "r.db"), {})["judgement"]
    assert judgement["text"].endswith("which is far from its neighbours; take that point again")
    assert judgement["cautions"][0].startswith("Point 5 (16.62 m at 50.00 L/s) is far from")


def test_typed_text_stays_text_in_a_spreadsheet(tmp_path):
    pump_run(tmp_path / "r.db", '=HYPERLINK("x"), ปั๊ม', 1)
    assert listed(tmp_path, columns=["serial"]) == ['\'=HYPERLINK("x"), ปั๊ม']


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--since", "3/4/2026"], "write it like 2026-03-31"),
        (["--against", "best"], "neither first nor model"),
        (["--against", "first", "--serial", "10011"], "no finished test before"),
        (["--against", "model", "--model", "M 10"], "no other pump"),
        (["--plot", "p.png", "--serial", "nobody"], "no test was found"),
        (["nowhere"], "no such folder"),
    ],
)
def test_what_is_refused(bay, options, words):
    assert words in refused("history", bay, *options)


def test_a_whole_disk_is_refused(bay, monkeypatch):
    monkeypatch.setattr(index, "MAX_FILES", 5)
    assert "more than 5 files" in refused("history", bay)


@pytest.mark.slow
def test_many_files_are_read_by_other_processes_with_progress_and_ctrl_c_loses_nothing(bay, tmp_path):
    for number in range(30):
        aged(Path(shutil.copy(bay / ("z.db", "x.db")[number % 2], tmp_path / f"{number}.db")))
    (tmp_path / "bad.db").write_text("?")

    def interrupt(done, _):
        if done == 12:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Index([tmp_path]).list(interrupt)
    told = []
    entries, damaged = Index([tmp_path]).list(lambda *progress: told.append(progress))
    assert told[-1] in ((19, 19), (20, 20))  # the bad one is never remembered
    assert sorted(entry.verdict for entry in entries) == ["accepted"] * 15 + ["rejected"] * 15
    assert not any(entry.retest for entry in entries)  # a copy of a file is no second test
    assert len(damaged) == 1


@pytest.mark.slow
def test_a_worker_is_replaced_after_its_calls_or_its_death():
    with Worker(most_calls=2) as worker:
        first, again, other = (worker.call("os.getpid") for _ in range(3))
        assert first == again != other
        with pytest.raises(InputError, match="has ended"):
            worker.call("os._exit", 1)
        assert worker.call("builtins.print", "noise") is None
