"""`calibrate`: against a scripted sensor in stepped time, and against an Arduino on a pseudo-terminal."""

import itertools
import math
import os
import random
import signal
import subprocess
import threading

import pytest

import daq
import drivers
from daq.acquisition.raw import Sensor
from daq.bench.document import parse_document
from daq.bench.model import Bench
from daq.errors import BenchError, InputError
from daq.running.calibrate import Calibrator, Target
from tests.cli.commands import PUMPDAQ, pumpdaq

# Neither gauge has a calibration yet, so every other command refuses this file.
FIRST = """\
version: 1
rate: 50 Hz
steady: {window: 0.3 s, longest_average: 2 s}
instruments:
  uno:
    driver: text
    address: PORT
    pattern: '(?P<p1>\\d+),(?P<p2>\\d+)'
    signals: {p1: {unit: counts}, p2: {unit: counts}}
  dial: {driver: manual, unit: bar}
limits: [{watch: suction_pressure, below: -0.8 bar}]
channels:
  suction_pressure: {from: uno.p1}
  casing: {from: dial}
  discharge_pressure:
    from: uno.p2
"""
TRUE = {100: "0 bar", 260: "1", 420: "2", 580: "3", 740: "4"}  # 160 counts a bar


class Desk:
    """A calibrator whose sensor gives what the test says, and whose clock moves only as it sleeps."""

    def __init__(self, text=FIRST, name="discharge_pressure", unit="counts", reference=None):
        self.time, self.unit, self.readings = 0.0, unit, itertools.repeat(1)
        sensor = Sensor(self.read, 0.02, lambda: self.time, self.sleep)
        sensor.read()
        self.calibrator = Calibrator(Target(parse_document(text, "b.yaml"), name), sensor, reference)

    def read(self):
        if isinstance(value := next(self.readings), Exception):
            raise value
        return value if isinstance(value, drivers.Reading) else drivers.Reading(value, self.unit)

    def sleep(self, seconds):
        self.time += seconds

    def step(self, line, readings):
        self.readings = iter(readings)
        self.calibrator.enter(line)

    def take(self, steps):
        for raw, line in steps.items():
            self.step(line, itertools.repeat(raw))
        return self.calibrator.result()


def pasted(lines, text=FIRST):
    text = text.replace("uno.p1}", "uno.p1, calibration: {gain: 1 kPa/count}}")
    return Bench(parse_document(f"{text}{lines}\n", "b.yaml"))


def test_a_first_calibration_pastes_into_the_file():
    found = Desk().take(TRUE | {420: "200 kPa", 580: "300", 740: "4 bar"})
    assert found.pairs == [(100, 0), (260, 1), (420, 2), (580, 3), (740, 4)]
    bench = pasted(found)
    assert bench.channels["discharge_pressure"].convert(500, "counts") == (pytest.approx(2.5e5), "")
    assert bench.channels["discharge_pressure"].accuracy.amount == pytest.approx(320)  # half a count: 312.5
    assert bench.pair_cautions == []


def test_the_accuracy_has_students_t_and_the_references_own():
    # Residuals of -0.01, 0.02 and -0.01 bar: s = 0.02449, t = 12.706, and the ends' leverage is 5/6.
    steps = {4: "0 bar", 12: "1.03", 20: "2"}
    text = FIRST.replace("counts", "mA")
    found = Desk(text, unit="mA").take(steps)
    assert found.residuals == pytest.approx([-0.01, 0.02, -0.01])
    assert found.accuracy == 0.43  # 0.4214, rounded up
    assert "Add the reference's own accuracy" in found.notes[-1]
    found = Desk(text, unit="mA", reference="10 % + 100 mbar").take(steps)
    assert found.accuracy == 0.52  # with 0.3 bar, in squares
    assert "Add the" not in found.notes[-1]


def test_noise_in_the_average_counts():
    desk = Desk(FIRST.replace("0.3 s", "0.31 s"))
    for raw, line in TRUE.items():
        desk.step(line, itertools.cycle([raw - 8, raw + 8, raw + 8, raw - 8]))
    # 16 readings with s = 8.26 counts, and t = 2.131: 4.40 counts.
    assert desk.calibrator.result().accuracy == pytest.approx(4.40 / 160, abs=0.001)


def test_a_damped_sensor_is_waited_for():
    desk, chance = Desk(FIRST.replace("window: 0.3 s, longest_average: 2 s", "window: 5 s")), random.Random(0)
    desk.take(TRUE)
    desk.step("5", (chance.gauss(900 - 160 * math.exp(-0.02 * n / 15), 1) for n in itertools.count()))
    assert desk.calibrator.result().pairs[-1] == (pytest.approx(900, abs=1), 5)


def test_two_pairs_support_no_accuracy():
    found = Desk().take({100: "0 bar", 740: "4"})
    assert found.accuracy is None
    assert "support no accuracy" in found.notes[0]
    assert pasted(found).channels["discharge_pressure"].accuracy is None


def test_a_swapped_digit_is_named_and_does_not_bend_the_pasted_line():
    found = Desk().take({181: "0.5 bar", 259: "0.989", 327: "1.045", 377: "1.713"})
    assert found.far == [3]
    assert "pair 3 [327 counts, 1.045 bar]" in found.notes[0]
    assert "# - [327 counts, 1.045 bar]" in str(found)
    assert pasted(found).channels["discharge_pressure"].curve(327.0) == pytest.approx(1.405e5, rel=0.003)


def test_a_pair_just_beyond_the_old_accuracy_is_named_but_still_counts():
    found = Desk(FIRST + "    accuracy: 0.05 bar").take(TRUE | {420: "2.07"})
    assert "pair 3" in found.notes[0]
    assert found.far == []
    assert found.accuracy > 0.07


def test_a_small_slip_among_good_pairs_gets_a_hint():
    found = Desk().take(TRUE | {325: "1.450"})  # for 1.405
    assert (found.far, found.notes[0][:22]) == ([], "Pair 6 is much further")
    assert len(Desk().take(TRUE | {325: "1.405"}).notes) == 1


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("abc", "not a number"),
        ("nan", "not a number"),
        ("1,5", "decimals with a point"),
        ("3 kg", "wrong dimension"),
        ("3 barr", "barr"),
        ("1e300 bar", "too large"),
        ("drop 9", "from 1 to 5"),
    ],
)
def test_a_bad_line_loses_nothing(line, cure):
    desk = Desk()
    before = desk.take(TRUE)
    with pytest.raises(InputError, match=cure):
        desk.calibrator.enter(line)
    assert desk.calibrator.result() == before


def test_a_step_that_fails_still_sets_the_unit_of_a_bare_number():
    desk = Desk()
    desk.take(TRUE)
    with pytest.raises(BenchError):
        desk.step("500 kPa", range(800, 9999))
    assert desk.take({900: "500"}).pairs[-1] == (900, 5)


def test_steps_can_be_dropped():
    desk = Desk()
    desk.take(TRUE)
    desk.calibrator.enter("drop")
    desk.calibrator.enter("drop 2")
    assert desk.calibrator.result().pairs == [(100, 0), (420, 2), (580, 3)]


@pytest.mark.parametrize(
    "before",
    [
        [740],
        [900] * 14 + [999],
        [900 - 160 * math.exp(-i / 8) for i in range(80)],
        [drivers.NoReply("nothing came"), 900, drivers.Reading(math.nan, "counts", "sensor_fault")],
    ],
    ids=["the step before", "a spike", "a lag", "failed reads"],
)
def test_only_steady_readings_are_averaged(before):
    desk = Desk()
    desk.take(TRUE)
    desk.step("5", itertools.chain(before, itertools.repeat(900)))
    assert desk.calibrator.result().pairs[-1] == (pytest.approx(900, abs=1), 5)


@pytest.mark.parametrize(
    ("readings", "why"),
    [
        (range(800, 9999), "still moving"),
        ([drivers.NoReply("nothing came")] * 99, "3 of 3 reads failed: nothing came"),
        ([900, drivers.Garbled("no valid frame")] * 99, "reads failed"),
        ([900, 900, drivers.Reading(900, "counts", "saturated")] * 99, "flagged saturated"),
        ([drivers.Reading(4.4, "V")] * 99, "changed from counts to V"),
    ],
)
def test_a_step_with_bad_readings_is_not_taken(readings, why):
    desk = Desk()
    before = desk.take(TRUE)
    with pytest.raises(BenchError, match=why):
        desk.step("5", readings)
    assert desk.calibrator.result() == before


@pytest.mark.parametrize(
    ("steps", "why"),
    [({}, "no line"), ({100: "1", 200: "1"}, "no line"), ({1022: "1", 1023: "2"}, "did not follow")],
)
def test_steps_that_give_no_line(steps, why):
    with pytest.raises(InputError, match=why):
        Desk().take(steps)


@pytest.mark.parametrize(
    ("name", "sent", "typed", "value"),
    [
        ("discharge_pressure", "counts", "", 2e3),
        ("discharge_pressure", "psia", "bar", 2e5),
        ("discharge_pressure", "", "m", 2 * 998.2 * 9.80665),
        ("differential_pressure", "mA", "", 2e3),
        ("water_temperature", "counts", "degC", 275.15),
        ("vibration", "V", "mm/s", 2),
    ],
)
def test_other_channels_and_units(name, sent, typed, value):
    text = FIRST.replace("discharge_pressure", name).replace("p2: {unit: counts", f"p2: {{unit: '{sent}'")
    text = "atmosphere: 1 bar\n" + text
    found = Desk(text, name, sent).take({10: f"1 {typed}", 20: "2", 30: "3"})
    gauge = value - 1e5 * (sent == "psia")
    assert pasted(found, text).channels[name].convert(20, sent, atmosphere=1e5)[0] == pytest.approx(
        gauge, rel=1e-4
    )


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"name": "discharge"}, "b.yaml, line 12: channels: .* did you mean 'discharge_pressure'"),
        ({"name": "casing"}, "a person reads"),
        ({"text": FIRST + "    acuracy: 1 %"}, "line 17.*did you mean 'accuracy'"),
        ({"text": FIRST + "    range: [0 kg, 1 kg]"}, "line 17.*wrong dimension"),
        ({"text": FIRST.replace("text", "txet")}, "did you mean 'text'"),
        ({"reference": "1 % FS"}, "--reference-accuracy: .*give an amount"),
        ({"reference": "2 kg"}, "--reference-accuracy: .*wrong dimension"),
    ],
)
def test_mistakes_are_refused_before_the_first_step(options, cure):
    with pytest.raises(InputError, match=cure):
        Desk(**options)


class Arduino(threading.Thread):
    """Streams its counts on a pseudo-terminal, whether or not they are read."""

    def __init__(self, path):
        super().__init__(daemon=True)
        tty = pytest.importorskip("tty")
        self.counts, self.ended, (self.near, self.far) = 100, threading.Event(), os.openpty()
        tty.setraw(self.far)
        os.set_blocking(self.near, False)
        self.bench = path
        path.write_text(FIRST.replace("PORT", os.ttyname(self.far)))

    def run(self):
        while not self.ended.wait(0.01):
            os.write(self.near, b"512,%d\r\n" % self.counts)


@pytest.fixture
def arduino(tmp_path):
    board = Arduino(tmp_path / "b.yaml")
    board.start()
    yield board
    board.ended.set()
    board.join()
    os.close(board.near)
    os.close(board.far)


@pytest.mark.slow
def test_the_function_reads_only_after_each_value_and_writes_nothing(arduino):
    def values():
        for raw, line in TRUE.items():
            arduino.ended.wait(0.1)  # the last step's lines queue up meanwhile
            arduino.counts = raw
            yield line

    text = arduino.bench.read_text()
    found = daq.calibrate(arduino.bench, "discharge_pressure", values())
    assert found.pairs == [(100, 0), (260, 1), (420, 2), (580, 3), (740, 4)]
    assert arduino.bench.read_text() == text
    with pytest.raises(BlockingIOError):
        os.read(arduino.near, 1)


@pytest.mark.slow
def test_ctrl_c_prints_what_was_gathered(arduino):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [*PUMPDAQ, "calibrate", arduino.bench, "discharge_pressure"]
    with subprocess.Popen(command, encoding="utf-8", **pipes) as process:
        questions = (line for line in process.stderr if line.startswith("It reads"))
        assert next(questions) == "It reads 100 counts. Reference [kPa]: \n"
        for arduino.counts, line in (100, "0 bar"), (100, "oops"), (740, "4"):
            print(line, file=process.stdin, flush=True)
            next(questions)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
        channel = pasted(process.stdout.read()).channels["discharge_pressure"]
    assert channel.convert(420, "counts")[0] == pytest.approx(2e5)


@pytest.mark.slow
def test_a_rehearsal_from_a_pipe(tmp_path):
    text = FIRST + "    calibration: {linear: [[100 counts, 0 bar], [900 counts, 5 bar]]}"
    (bench := tmp_path / "b.yaml").write_text(text)
    command = ("calibrate", bench, "discharge_pressure", "--simulate", "model")
    done = pumpdaq(*command, typed="\ufeff0\r\n1,5\n2\n9\ndrop\n4\n\n5\n")
    assert (
        "- [100 counts, 0 bar]\n        - [420 counts, 2 bar]\n        - [740 counts, 4 bar]\n    acc"
        in done.stdout
    )
    assert "'1,5' was not taken" in done.stderr
    assert "Residual" in done.stderr
    assert "cannot be read" in pumpdaq(*command, "--fault", "uno:error", expect=3).stderr
