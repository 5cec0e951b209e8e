"""Every example in the manual runs, and every link in it leads somewhere."""

import logging
import re
import shlex
import shutil
import sys
import textwrap
from pathlib import Path

import pytest
import yaml

import daq
from daq.cli import main
from tests.stepped import THESIS, make_bench

ROOT = Path(__file__).parents[1]
FACTORY = daq.load_bench("factory").document.data
SLOW = ("README", "command-line", "orders", "procedures", "python", "sweeps")  # these run whole tests
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These need a port, so the drivers' tests run them against simulators.
RUNNABLE = [page for page in PAGES if page.stem not in ("instruments", "new-driver")]


def blocks(page):
    found = re.findall(r"^ *```(\w*)\n(.*?)^ *```$", page.read_text("utf-8"), re.M | re.S)
    return [(language, textwrap.dedent(code)) for language, code in found]


@pytest.fixture(scope="module")
def finished_run(tmp_path_factory):
    path = tmp_path_factory.mktemp("docs") / "run.db"
    daq.run("thesis-manual", path, simulate="thesis:b15-t00", report=False)
    return path


@pytest.fixture
def command(monkeypatch):
    log = logging.getLogger("pumpdaq")
    for attribute in ("handlers", "propagate", "level"):  # main() sets these
        monkeypatch.setattr(log, attribute, getattr(log, attribute))

    def run(line):
        monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
        with pytest.raises(SystemExit) as ended:
            main()
        assert not ended.value.code, line

    return run


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[pytest.mark.slow] * (page.stem in SLOW))
        for page in RUNNABLE
        if {"sh", "python"} & dict(blocks(page)).keys()
    ],
)
def test_examples(page, tmp_path, monkeypatch, finished_run, command, simulated_bench):
    for sample in (*ROOT.glob("simulators/data/*.csv"), *ROOT.glob("docs/examples/*"), finished_run):
        shutil.copy(sample, tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("pumpdaq "):
                    command(line)
    for name, test in names.items():
        if name.startswith("test_"):
            test(simulated_bench)


@pytest.mark.parametrize(
    ("page", "base"), [("bench-file", {}), ("sweeps", FACTORY), ("safety", FACTORY), ("steadiness", THESIS)]
)
def test_bench_file_examples(page, base):
    examples = [code for language, code in blocks(ROOT / f"docs/reference/{page}.md") if language == "yaml"]
    assert examples
    for example in examples:
        bench = make_bench(base, **yaml.safe_load(example))
        assert bench.rig.gaps(bench.channels) == {}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
