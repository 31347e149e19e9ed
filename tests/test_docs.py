"""Runs the manual, page by page, as CONTRIBUTING.md describes."""

import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from dataclasses import fields
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import consensus_sim as cs
import literal
from consensus_sim.cli import main
from consensus_sim.options import Options
from consensus_sim_builtin.adversaries.proof.bound import Bound

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"""^```(?P<language>\w+)(?:\ title="(?P<title>.+?)")?\n(?P<text>.*?)^```\n
    (?:\n```text\n(?P<output>.*?)^```)?""",
    re.M | re.S | re.X,
)
EXCHANGE = re.compile(r"^\$ consensus-sim (.*?[^\\])\n(.*?)(?=^\$ |\Z)", re.M | re.S)
PROGRESS = re.compile(r"^\[\d+ s\] .*", re.M)
TIME_OR_RULE = re.compile(r"\b[\d.]+ s\b|─+")
COMMANDS = {
    "consensus-sim ": "consensus_sim ",
    "pytest ": "pytest -p no:cacheprovider ",
    "pip install .\n": "pip install --no-index --no-deps --no-build-isolation --target site .",
}


def runnable(page):
    blocks = BLOCK.finditer(page.read_text("utf-8"))
    return [block for block in blocks if block["language"] != "text" or block["title"]]


def steady(output):
    """The words of an output, without what depends on the machine's speed."""
    return " ".join(TIME_OR_RULE.sub("", PROGRESS.sub("", output)).split())


def shows(shown, printed):
    parts = [steady(part) for part in re.split(r"^\.\.\.$", shown, flags=re.M)]
    pattern = "(.* )?".join(re.escape(f"{part} ") if part else "" for part in parts)
    return re.fullmatch(pattern, f"{steady(printed)} ") is not None


def terminal(command):
    words = shlex.split(command.replace("\\\n", ""), comments=True)
    done = CliRunner(env={"COLUMNS": "80"}).invoke(main, words, catch_exceptions=False)
    assert done.exit_code == 0, (command, done.output)
    return done.output


def run_line(line):
    """In this process, which is quicker, until the page has installed a plugin."""
    if line.startswith("consensus-sim ") and not Path("site").exists():
        terminal(line.removeprefix("consensus-sim "))
        return
    paths = filter(None, [str(Path("site").resolve()), os.getenv("PYTHONPATH")])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    for start, module in COMMANDS.items():
        if line.startswith(start):
            words = [sys.executable, "-m", *shlex.split(line.replace(start, module), True)]
            done = subprocess.run(words, capture_output=True, env=environment)
            assert done.returncode == 0, (line, done.stdout, done.stderr)


@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_every_snippet_runs_and_prints_what_is_shown(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in runnable(page):
        language, title, text, output = block.groups()
        if title:
            Path(title).write_text(text, "utf-8")
        elif language == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(compile(text, page.name, "exec"), namespace)
            assert output is None or shows(output, printed.getvalue()), printed.getvalue()
        elif language == "console":
            exchanges = EXCHANGE.findall(text)
            assert len(exchanges) == len(re.findall(r"^\$ ", text, re.M)) > 0, text
            for command, shown in exchanges:
                printed = terminal(command)
                assert shows(shown, printed), f"$ consensus-sim {command}\n{printed}"
        elif language == "sh":
            for line in text.splitlines(keepends=True):
                run_line(line)


@pytest.mark.parametrize(
    ("shown", "is_shown"),
    [
        ("J = 1.25 in 9.99 s\nby search\ncut a–b", True),
        ("J = 1.25\n...\ncut a–b", True),
        ("...\nby search\n...", True),
        ("J = 1.26 in 0.01 s\nby search\ncut a–b", False),
        ("J = 1.2\n...", False),
        ("J = 1.25 in 0.01 s\nby search", False),
    ],
)
def test_only_times_progress_and_marked_gaps_may_differ(shown, is_shown):
    assert shows(shown, "[3 s] searching\nJ = 1.25 in 0.01 s\nby  search\ncut a–b\n") == is_shown


def test_the_worked_example_of_the_bound():
    text = (ROOT / "docs/algorithms.md").read_text("utf-8").partition("### A worked example")[2]
    rows = [
        (names.split(", "), [float(Fraction(cell)) for cell in cells])
        for names, *cells in re.findall(
            r"^\| ([stab, ]+) \| (\S+) \| (\S+) \| (\S+) \|", text, re.M
        )
    ]
    network = cs.load_network(nx.complete_graph("stab"))
    options = {"objective": "resistance", "terminals": ("s", "t")}
    rest = literal.problem_of(network, 2, **options).updates().remainder()
    bound = Bound(weights=np.ones(6), sums=np.empty((1, 6, 1)))
    bound.tighten(rest, np.arange(6))
    limits = bound.limits(rest, slack=0)

    def gain(*cut):
        return literal.resistance(network, 0, 1, cut) - 1 / 2

    assert len(rows) == 6
    for names, shown in rows[:3]:
        for edge in network.indices(map(tuple, names)):
            drop = np.sqrt(rest.squares[0, edge])
            assert shown == pytest.approx([drop, gain(edge), limits[edge]], abs=1e-9)
    for names, shown in rows[3:]:
        e, f = network.indices(map(tuple, names))
        assert shown == pytest.approx([gain(e) + gain(f), gain(e, f), limits[e] + limits[f]])
    assert sum(one + other > 7 / 6 for one, other in combinations(limits, 2)) == 4
    assert cs.attack(network, 2, "exact", **options).value == pytest.approx(5 / 3)


def keys_of(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys_of, value.values()))
    return set().union(*map(keys_of, value)) if isinstance(value, list) else set()


def test_every_key_of_an_assessment_is_documented():
    text = (ROOT / "docs/assess.md").read_text("utf-8").partition("## JSON")[2]
    found = json.loads(CliRunner().invoke(main, "assess ring:8 --budget 1 --json").stdout)
    found["label"] = None  # Its keys are those of every command.
    assert {key for key in keys_of(found) if f"`{key}`" not in text} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_option_is_documented():
    text = (ROOT / "docs/options.md").read_text("utf-8")
    assert [each.name for each in fields(Options) if f"`{each.name}`" not in text] == []
