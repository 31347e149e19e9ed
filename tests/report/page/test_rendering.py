"""The page and the CSV, with names that would like to be markup, mathematics or formulas."""

import csv
import json
import os
import shutil
import subprocess
from base64 import b64decode
from html.parser import HTMLParser
from itertools import combinations
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from consensus_sim.cli import main
from consensus_sim.studies import load_study

NAMES = ["<script>alert(1)</script>", "[bold]", "$x_$", "=1+1"]
PLUGIN = """
from consensus_sim import hookimpl

@hookimpl
def register_adversaries(register):
    register("=<i>$y_$", lambda problem, rng: [0, 3, 5])
"""
PROBE = """<script>onload = () => { document.title = JSON.stringify({
    widths: [...document.images].map(image => image.naturalWidth),
    overflow: document.documentElement.scrollWidth > innerWidth,
    scripts: document.scripts.length,
    text: document.body.innerText })}</script>"""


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
    assert not {"script", "i", "link"} & set(page.tags)
    assert all(name in page.texts["td"] for name in NAMES)
    assert all(address.startswith("data:image/svg+xml;base64,") for address in page.addresses)
    pictures = [ElementTree.fromstring(b64decode(each.split(",")[1])) for each in page.addresses]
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


def test_chromium_shows_every_figure(out, tmp_path):
    if not (chromium := shutil.which("chromium")):
        assert os.environ.get("CI") != "true", "CI must have chromium"
        pytest.skip("chromium is not installed")
    # The page forbids scripts, so the copy that measures itself has to allow one.
    html = (out / "report.html").read_text("utf-8")
    probed = html.replace("default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';")
    (tmp_path / "page.html").write_text(probed + PROBE, "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [chromium, *flags, f"--user-data-dir={tmp_path}", (tmp_path / "page.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode()
    seen = json.loads(Page(dom).texts["title"])
    assert len(seen["widths"]) == len(list(out.glob("figures/*.png"))) == 4
    assert min(seen["widths"]) > 0
    assert (seen["scripts"], seen["overflow"]) == (1, False)
    assert all(name in seen["text"] for name in NAMES)
