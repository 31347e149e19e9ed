"""`run`, `report` and `--out`, as a user meets them."""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from consensus_sim.cli import main
from consensus_sim.report.page.command import command_line
from consensus_sim.studies import load_study

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
FLAKY = """
from pathlib import Path
from consensus_sim import hookimpl

def flaky(problem, rng):
    return [int(Path(__file__).with_name("edge").read_text())]

@hookimpl
def register_adversaries(register):
    register("flaky", flaky)
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(line, code=0):
    done = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == code, done.stderr
    return done


def test_a_failed_run_gives_exit_1_and_is_tried_again():
    Path("flaky.py").write_text(FLAKY)
    Path("s.toml").write_text(
        'budget = 1\nnetwork = "ring:8"\nmax_steps = 0\n'
        'plugin = "flaky.py"\nadversaries = ["flaky", "none"]'
    )
    errors = call("run s.toml --jobs 1", code=1).stderr
    assert "flaky failed in 1 run: The adversary 'flaky' (from flaky.py) failed" in errors
    assert str(Path("results/s/report.html")) in errors
    assert "FileNotFoundError" in Path("results/s/report.html").read_text("utf-8")
    (kept,) = load_study("results/s").finished

    Path("edge").write_text("3")
    (printed,) = json.loads(call("run s.toml --json").stdout)["scenarios"]
    assert (printed["finished"], printed["failed"]) == (2, [])
    lines = Path("results/s/results.jsonl").read_text().splitlines()
    assert (len(lines), json.loads(lines[0])) == (2, kept)


def test_every_file_is_checked_before_the_first_runs():
    Path("a.toml").write_text('budget = 1\nnetwork = "ring:8"')
    Path("b.toml").write_text('budget = 1\nnetwork = "ring:8"\nsead = 1')
    assert "b.toml: Unknown key 'sead'" in call("run a.toml b.toml", code=2).stderr
    assert "jobs cannot be '0'" in call("run a.toml --jobs 0", code=2).stderr
    assert not Path("results").exists()


def test_a_dry_run_lists_the_runs_and_writes_nothing():
    call("init")
    Path("b.toml").write_text('budget = 1\nnetwork = "ring:8"')
    listed = json.loads(call("run scenario.toml b.toml --out x --dry-run --json").stdout)
    first, second = listed["scenarios"]
    assert (len(first["pending"]), Path(second["folder"])) == (first["runs"], Path("x/b"))
    assert second["pending"][0]["id"] in call("run b.toml --dry-run").stdout
    assert not Path("x").exists()


def test_a_folder_of_format_1_opens_without_its_inputs():
    shutil.copytree(FORMAT_1 / "out", "out")
    printed = json.loads(call("report out --json").stdout)
    assert (printed["runs"], printed["finished"]) == (9, 9)
    assert [(each["adversary"], each["defence"]) for each in printed["summary"]] == [
        ("exact", False),
        ("last:count=2", False),
        ("exact", True),
    ]
    figures = {path.stem for path in Path("out/figures").glob("*.svg")}
    assert figures >= {"adversaries", "defence", "network", "deviation", "states"}
    assert len(Path("out/results.csv").read_text("utf-8").splitlines()) == 10


def test_a_folder_of_format_1_resumes_from_a_script_without_a_guard():
    shutil.copytree(FORMAT_1, ".", dirs_exist_ok=True)
    log = Path("out/results.jsonl")
    *kept, lost = log.read_bytes().splitlines(keepends=True)
    log.write_bytes(b"".join(kept))
    script = "import consensus_sim as cs\nprint(len(cs.run_scenario('study.toml', 'out').records))"
    Path("script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    assert done.stdout == "9\n"
    *same, redone = log.read_bytes().splitlines(keepends=True)
    assert same == kept
    assert json.loads(redone)["id"] == json.loads(lost)["id"]
    assert json.loads(redone)["value"] == pytest.approx(json.loads(lost)["value"])


def test_the_command_in_a_report_repeats_its_run():
    shutil.copytree(FORMAT_1, ".", dirs_exist_ok=True)
    for record in load_study("out").typed.finished:
        printed = json.loads(call(command_line(record).split(" ", 1)[1] + " --json").stdout)
        assert printed.get("results", [printed])[0]["value"] == pytest.approx(record.value)


def test_out_keeps_earlier_results_and_refuses_a_scenarios_folder():
    call("simulate ring:8 --cut 0 1 --max-steps 0 --out one")
    first = Path("one/results.jsonl").read_text()
    assert "simulate ring:8 --cut 0 1" in Path("one/report.html").read_text("utf-8")
    call("defend ring:8 --budget 1 --harden 1 --horizon 0 --out one")
    assert Path("one/superseded.jsonl").read_text() == first
    assert "No defence was found" in Path("one/report.html").read_text("utf-8")

    shutil.copytree(FORMAT_1 / "out", "out")
    assert "results of study.toml" in call("attack ring:8 --budget 1 --out out", code=2).stderr
    assert "not a folder" in call("attack ring:8 --budget 1 --out one/report.html", code=2).stderr


def test_report_needs_a_result_folder():
    shutil.copytree(FORMAT_1 / "out", "results/study")
    assert f"Did you mean {Path('results/study')}?" in call("report results", code=2).stderr


def test_the_schema_is_printed_as_json():
    assert "budget" in json.loads(call("schema").stdout)["properties"]


def test_a_dry_run_offers_to_redo_the_records_of_an_earlier_release():
    shutil.copytree(FORMAT_1, ".", dirs_exist_ok=True)
    errors = call("run study.toml --out out --dry-run").stderr
    assert "9 records" in errors and "1.0.0" in errors and "--redo-outdated" in errors
    assert "9 runs to do" in call("run study.toml --out out --dry-run --redo-outdated").stdout


def test_folders_of_release_1_1_open_and_resume():
    shutil.copytree(FORMAT_1.with_name("release-1.1"), ".", dirs_exist_ok=True)
    log = Path("out/results.jsonl").read_bytes()
    call("run study.toml --out out")
    assert Path("out/results.jsonl").read_bytes() == log
    assert '"reels"' in Path("out/report.html").read_text("utf-8")
    assert "harden 1  1.086×*" in call("report assessed").stdout


def test_the_records_of_release_1_1_are_repeated_by_their_commands():
    shutil.copytree(FORMAT_1.with_name("release-1.1"), ".", dirs_exist_ok=True)
    for record in load_study("out").typed.finished:
        printed = json.loads(call(command_line(record).split(" ", 1)[1] + " --json").stdout)
        assert printed.get("results", [printed])[0]["value"] == pytest.approx(record.value)


def test_folders_of_release_1_2_open_and_resume():
    shutil.copytree(FORMAT_1.with_name("release-1.2"), ".", dirs_exist_ok=True)
    log = Path("out/results.jsonl").read_bytes()
    call("run study.toml --out out")
    assert Path("out/results.jsonl").read_bytes() == log
    for record in load_study("out").typed.finished:
        printed = json.loads(call(command_line(record).split(" ", 1)[1] + " --json").stdout)
        assert printed.get("results", [printed])[0]["value"] == pytest.approx(record.value, 1e-3)
    advice = " ".join(call("report assessed").stdout.split())
    assert "can split off 1 of its 6 nodes" in advice and "4–5 (Hill–Peak) severs" in advice
    page = Path("assessed/report.html").read_text("utf-8")
    assert 'id="map"' in page and 'id="weights"' in page
