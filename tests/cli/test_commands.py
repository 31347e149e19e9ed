import json
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

import consensus_sim as cs
from consensus_sim.cli import main

NAMES = ["<script>", "[bold]", "$x_$", "=1+1", "\x1b[31m"]


def call(*words):
    return CliRunner().invoke(main, list(map(str, words)), env={"COLUMNS": "80"})


def ask(*words):
    done = call(*words, "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout, parse_constant=pytest.fail)


@pytest.fixture
def awkward(tmp_path):
    nodes = [{"id": name} for name in NAMES]
    links = [{"source": a, "target": b} for a in NAMES for b in NAMES if a < b]
    (tmp_path / "awkward.json").write_text(json.dumps({"nodes": nodes, "links": links}))
    return tmp_path / "awkward.json"


def test_flags_and_keywords_give_the_same_result():
    flags = "--budget 2 --seed 3 --initial random --protect 0 1 --protect 1 2 --discount 0.9"
    (printed,) = ask("attack", "ring:9", *flags.split())["results"]
    result = cs.attack(
        "ring:9", 2, seed=3, initial="random", protect=[(0, 1), (1, 2)], discount=0.9
    )
    assert printed | {"seconds": 0} == result.to_dict() | {"seconds": 0}


@pytest.mark.parametrize(
    "words",
    [
        "attack --budget 6 --adversary random --adversary exact",
        "simulate --budget 6 --adversary random --dwell 1 --horizon 30",
        "simulate --budget 4 --allow-disconnect",
        "defend --budget 6 --harden 1 --adversary exact",
        "inspect --critical 10",
    ],
)
def test_tables_fit_80_columns_and_names_stay_text(words, awkward):
    done = call(*words.split(), awkward)
    assert done.exit_code == 0 and "[bold]" in done.stdout and "\x1b" not in done.output
    assert max(map(len, done.stdout.splitlines())) <= 80


@pytest.mark.parametrize("command", ["assess", "attack", "simulate", "defend", "inspect"])
def test_directed_points_to_the_dynamics_that_follows_directions(command):
    done = call(command, "ring:8", "--directed")
    assert done.exit_code == 2 and "--dynamics degroot" in done.stderr


def test_several_networks_are_refused_with_a_scenario_that_compares_them(tmp_path):
    done = call("simulate", "ring:8", "grid:3x3")
    assert done.exit_code == 2 and "(grid:3x3)" in done.stderr
    (tmp_path / "compare.toml").write_text(done.stderr.partition("such as:")[2])
    done = call("run", tmp_path / "compare.toml", "--out", tmp_path / "out", "--jobs", 1)
    assert done.exit_code == 0 and "ring:25" in done.stdout and "grid:5x5" in done.stdout


def test_an_infinite_value_is_null():
    (result,) = ask("attack", "ring:8", "--budget", 4, "--allow-disconnect")["results"]
    assert (result["value"], result["ratio"], result["diverges"]) == (None, None, True)
    assert [part["size"] for part in result["parts"]] == [7, 1]


@pytest.mark.parametrize("name", ["marked.graphml", "marked.gexf", "marked.csv"])
def test_a_written_cut_reads_back(name, tmp_path):
    source = "topohub:sndlib/polska"
    (found,) = ask("attack", source, "--budget", 2, "--write-network", tmp_path / name)["results"]
    run = ask("simulate", source, "--cut-file", tmp_path / name)
    assert run["cut"] == found["cut"] and run["value"] == pytest.approx(found["value"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("attack ring:8", "--budget"),
        ("attack ring:8 --budget -1", "greater than"),
        ("attack ring:8 --budget two", "valid number"),
        ("attack missing.csv --budget 1", "missing.csv"),
        ("attack ring:8 --budget 1 --write-network out.png", "graphml"),
        ("attack ring:8 --budget 1 --plugin missing.py", "no such file"),
        ("simulate ring:8 --cut 0 4", "no edge"),
        ("defend ring:8 --budget 1 --harden x", "integer"),
        ("inspect ring:8 --critical -2", "greater than"),
    ],
)
def test_bad_input_exits_2_with_a_message(words, message):
    done = call(*words.split())
    assert (done.exit_code, done.stdout) == (2, "") and message in done.stderr


def test_a_failed_adversary_exits_1_and_the_finished_ones_are_shown(tmp_path):
    assert call("init", tmp_path).exit_code == 0 and call("init", tmp_path).exit_code == 2
    plugin = tmp_path / "my_adversary.py"
    assert "heaviest" in call("plugins", "--plugin", plugin).stdout
    plugin.write_text(plugin.read_text().replace("problem.potential()", "1 / 0"))
    adversaries = "--adversary", "greedy", "--adversary", "heaviest"
    done = call("attack", "ring:8", "--budget", 1, "--plugin", plugin, *adversaries)
    assert done.exit_code == 1 and "greedy" in done.stdout and "my_adversary.py" in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send a process SIGINT")
def test_ctrl_c_prints_the_best_cut_and_exits_130():
    words = ["attack", "grid:6x6", "--budget", "18", "--adversary", "exact", "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "consensus_sim", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stderr.readline()  # A long search shows signs of life.
        process.send_signal(signal.SIGINT)
        (result,) = json.loads(process.communicate(timeout=60)[0])["results"]
    assert process.returncode == 130 and result["interrupted"] and not result["optimal"]
    assert result["baseline"] < result["value"] < result["upper_bound"]


def test_help_imports_nothing_heavy():
    code = "import sys, consensus_sim.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pydantic", "rich", "matplotlib"} & set(loaded)
    assert call("--version").stdout == f"consensus-sim {cs.__version__}\n"


def test_a_plugin_that_prints_does_not_spoil_the_json(tmp_path):
    call("init", tmp_path)
    plugin = tmp_path / "my_adversary.py"
    text = plugin.read_text().replace("    return", "    print('in')\n    return")
    plugin.write_text(f"{text}\nprint('out')\n")
    assert ask("attack", "ring:8", "--budget", 1, "--plugin", plugin, "--adversary", "heaviest")


def test_inputs_are_not_overwritten_and_several_starts_are_noted(tmp_path):
    start = tmp_path / "start.csv"
    start.write_text("node,lat,offset\n0,1,2\n1,5,3\n2,0,9\n")
    words = "attack", "complete:3", "--budget", 1, "--initial", start
    assert call(*words, "--write-network", start).exit_code == 2
    assert "2 columns" in ask(*words)["results"][0]["notes"][0]


@pytest.mark.parametrize("folder", ["short", f"{'a' * 150}/{'b' * 150}"], ids=["short", "long"])
@pytest.mark.parametrize("from_home", [False, True])
def test_an_input_is_not_overwritten_however_it_is_named(folder, from_home, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    path = tmp_path / folder / "edges.csv"
    path.parent.mkdir(parents=True)
    path.write_text("0,1\n1,2\n2,0\n")
    source = f"~/{folder}/edges.csv" if from_home else path
    done = call("attack", source, "--budget", 0, "--write-network", path)
    assert path.read_text() == "0,1\n1,2\n2,0\n"
    assert done.exit_code == 2 and "Write to another file" in " ".join(done.stderr.split())


def test_a_switching_attack_is_not_replayed_as_one_cut(tmp_path):
    words = "attack ring:9 --budget 2 --adversary random --dwell 1 --horizon 5 --json"
    (tmp_path / "cuts.json").write_text(call(*words.split()).stdout)
    done = call("simulate", "ring:9", "--cut-file", tmp_path / "cuts.json")
    assert done.exit_code == 2 and "switching" in done.stderr


def test_the_notes_of_a_written_network_are_said(awkward, tmp_path):
    done = call("attack", awkward, "--budget", 0, "--write-network", tmp_path / "out.csv")
    assert "apostrophe" in done.stderr


def test_names_are_not_broken_and_the_rate_is_explained():
    words = "attack topohub:sndlib/germany50 --budget 3 --initial worst --adversary greedy"
    printed = CliRunner().invoke(main, words, env={"COLUMNS": "60"}).stdout
    assert "Bayreuth–Nuernberg" in printed and "ρ: " in printed
