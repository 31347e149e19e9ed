"""The page and the CSV, with names that would like to be markup, mathematics or formulas."""

import csv
import json
import os
import shutil
import subprocess
from base64 import b64decode
from html.parser import HTMLParser
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import consensus_sim as cs
from consensus_sim.cli import main
from consensus_sim.studies import load_study

NAMES = ["</script><script>a(<!--", "[bold]", "$x_$", "=1+1"]
PLUGIN = """
from consensus_sim import hookimpl

@hookimpl
def register_adversaries(register):
    register("=<i>$y_$", lambda problem, rng: [0, 3, 5])
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.texts = [], [], {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        if self.tags:
            self.texts[self.tags[-1]] = self.texts.get(self.tags[-1], "") + text


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    network, plugin = folder / "=net.csv", folder / "mine.py"
    rows = (f"{one},{other},{k}\n" for k, (one, other) in enumerate(combinations(NAMES, 2), 1))
    network.write_text("source,target,weight\n" + "".join(rows))
    plugin.write_text(PLUGIN)
    words = [network, "--budget", 3, "--plugin", plugin, "--out", folder / "out"]
    words += ["--adversary", "=<i>$y_$", "--adversary", "none"]
    done = CliRunner().invoke(main, ["attack", *map(str, words)], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return folder / "out"


def test_the_page_holds_everything_and_names_stay_text(out):
    page = Page((out / "report.html").read_text("utf-8"))
    assert "i" not in page.tags
    assert page.tags.count("script") == 2
    assert all(name in page.texts["td"] for name in NAMES)
    icon, *images = page.addresses
    assert icon == "data:,"
    assert all(address.startswith("data:image/svg+xml;base64,") for address in images)
    pictures = [ElementTree.fromstring(b64decode(each.split(",")[1])) for each in images]
    labels = {text for picture in pictures for text in picture.itertext()}
    assert labels >= {*NAMES, "=<i>$y_$"}


def test_no_cell_of_the_csv_is_a_formula(out):
    with (out / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        first = next(rows := csv.DictReader(file))
        assert not any(cell.startswith("=") for row in (first, *rows) for cell in row.values())
    assert (first["adversary"], first["network"]) == ("'=<i>$y_$", "'=net.csv")
    assert {name for pair in json.loads(first["cut"]) for name in pair} == set(NAMES)


def test_the_terminal_and_a_notebook_show_names_as_they_are(out):
    printed = CliRunner().invoke(main, ["report", str(out)], env={"COLUMNS": "200"}).stdout
    notebook = Page(load_study(out)._repr_html_())
    assert all(name in printed and name in notebook.texts["td"] for name in NAMES)


@pytest.fixture(scope="module")
def seen(out, tmp_path_factory):
    """What drive.html finds, as it works the unchanged page in a frame as narrow as a phone."""
    if not (chromium := shutil.which("chromium")):
        assert os.environ.get("CI") != "true", "CI must have chromium"
        pytest.skip("chromium is not installed")
    driver = Path(shutil.copy(Path(__file__).with_name("drive.html"), out.parent))
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    flags += ["--allow-file-access-from-files", "--virtual-time-budget=60000"]
    flags += ["--enable-logging=stderr", f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run(
        [chromium, *flags, driver.as_uri()], capture_output=True, timeout=120, encoding="utf-8"
    )
    assert [line for line in done.stderr.splitlines() if "CONSOLE" in line] == []
    return json.loads(Page(done.stdout).texts["title"])


def test_chromium_shows_every_figure(out, seen):
    assert len(seen["widths"]) == len(list(out.glob("figures/*.png"))) == 4
    assert min(seen["widths"]) > 0
    assert (seen["scripts"], seen["overflow"]) == (2, False)
    assert all(name in seen["text"] for name in NAMES)


def test_a_node_is_found_and_shows_its_simulated_values(out, seen):
    network = out.parent / "=net.csv"
    best = load_study(out).finished[0]
    name, *values = seen["found"].split("; ")
    expected = [cs.simulate(network, cut, states=True).states[2, 0] for cut in ([], best["cut"])]
    assert (name, seen["clock"]) == (NAMES[0], "step 2")
    assert [float(each.rpartition(" ")[2]) for each in values] == pytest.approx(expected, abs=2e-3)
    assert seen["nodeTip"].splitlines()[0] == NAMES[0]
    assert "No node" in seen["missing"]


def test_a_link_shows_what_its_loss_does(out, seen):
    network = out.parent / "=net.csv"
    ends, *_, damage = seen["linkTip"].splitlines()
    ratio = cs.simulate(network, [ends.split(" – ")]).value / cs.simulate(network).value
    assert float(damage.rpartition(" ")[2]) == pytest.approx(ratio, rel=2e-3)


def test_every_control_changes_the_picture(seen):
    assert seen["changes"] == dict.fromkeys(["search", "time", "reel", "wheel", "drag"], True)
    assert seen["played"] == seen["lastFrame"] != "0"
