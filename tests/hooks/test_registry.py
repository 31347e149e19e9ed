import pytest

import consensus_sim as cs
from consensus_sim.testing import check_adversary

PLUGIN = """
from __future__ import annotations
from typing import TYPE_CHECKING, Literal
from consensus_sim import Attack, hookimpl
if TYPE_CHECKING:
    from consensus_sim import Problem

def mine(problem: Problem, rng, *, first: int = 0, side: Literal["up", "down"] = "up"):
    "Cut one edge."
    {body}

@hookimpl
def {hook}({parameter}):
    register({name!r}, mine)
"""


def source(body="return [first]", hook="register_adversaries", parameter="register", name="mine"):
    return PLUGIN.format(body=body, hook=hook, parameter=parameter, name=name)


@pytest.fixture
def plugin(tmp_path):
    def write(text=None, **parts):
        (tmp_path / "mine.py").write_text(text or source(**parts))
        return tmp_path / "mine.py"

    return write


def install(folder, name, text):
    (folder / f"{name}.py").write_text(text)
    (info := folder / f"{name}-1.0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[consensus_sim]\n{name} = {name}\n")


def test_options_come_from_annotations_and_help_from_the_docstring(plugin):
    for spec in ("mine:first=2", {"name": "mine", "first": 2}):
        assert cs.attack("ring:6", 1, spec, plugin=plugin()).cut == [(0, 4)]
    (offer,) = (each for each in cs.list_plugins(plugin()) if each.name == "mine")
    assert (offer.help, offer.options) == ("Cut one edge.", {"first": 0, "side": "up"})


def test_a_plugin_loaded_twice_runs_once(plugin, capsys, monkeypatch):
    path = plugin(source() + "print('loaded')")
    monkeypatch.chdir(path.parent)
    cs.attack("ring:6", 1, "mine", plugin=[path, "mine.py", "./mine.py"])
    assert capsys.readouterr().out == "loaded\n"


def test_an_edited_plugin_is_read_again(plugin):
    cuts = [cs.attack("ring:6", 1, "mine", plugin=plugin(body=f"return [{e}]")).cut for e in (0, 1)]
    assert cuts == [[(0, 1)], [(0, 2)]]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"name": "exact"}, "'exact', which consensus-sim has already"),
        ({"name": "algorithm2"}, "has already"),
        ({"name": "a:b"}, "without ':'"),
        ({"hook": "register_adversary"}, "Did you mean 'register_adversaries'"),
        ({"parameter": "registry"}, "named 'register'"),
        ({"text": "x = 1"}, "no hooks"),
        ({"text": "def"}, "SyntaxError"),
        ({"text": "\nimport missing_module"}, r"missing_module.*line 2"),
        ({"text": "raise SystemExit"}, "SystemExit"),
    ],
)
def test_a_plugin_that_cannot_register_is_named(plugin, parts, message):
    with pytest.raises(cs.PluginError, match=rf"mine\.py.*{message}"):
        cs.attack("ring:6", 1, plugin=plugin(**parts))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", r"ZeroDivisionError.*mine\.py, line 10"),
        ("return None", "not edge indices"),
        ("return [0, 1, 2, 4, 5]", "budget is 4"),
        ("return [0, 0]", "twice"),
        ("return [-1]", "numbered from 0"),
        ("return [0.0]", "not an edge index"),
        ("return problem.removable", "not an edge index"),
        ("return iter(int, 1)", "twice"),
        ("return [11]", "protected edge 4 - 5"),
        ("return [0, 1, 2, 3]", "disconnects the network"),
        ("return Attack([0], upper_bound=0)", "below its value"),
    ],
)
def test_a_plugin_that_fails_or_cheats_is_named(plugin, body, message):
    with pytest.raises(cs.RunError, match=rf"'mine' \(from .*mine\.py\).*{message}"):
        cs.attack("ring:6", 4, "mine", plugin=plugin(body=body), protect=[(4, 5)])


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mine:frist=1", "Did you mean 'first'"),
        ("mine:first=x", "integer"),
        ("mine:side=left", "up, down"),
    ],
)
def test_a_bad_option_names_the_plugin(plugin, spec, message):
    with pytest.raises(cs.InputError, match=rf"mine\.py.*{message}"):
        cs.attack("ring:6", 1, spec, plugin=plugin())


def test_a_broken_installed_plugin_does_not_take_the_others_down(tmp_path, monkeypatch):
    install(tmp_path, "broken_one", "raise RuntimeError('oops')")
    install(tmp_path, "clashing_one", source(name="exact"))
    install(tmp_path, "sound_one", source())
    monkeypatch.syspath_prepend(tmp_path)
    twice = ["sound_one", tmp_path / "sound_one.py"]
    mine, exact = cs.attack("ring:6", 1, ["mine", "exact"], plugin=twice)
    assert mine.cut == [(0, 1)] and exact.optimal
    with pytest.raises(cs.InputError, match=r"broken_one.*oops.*\n.*clashing_one"):
        cs.attack("ring:6", 1, "theirs")


def test_a_family_from_a_plugin_object():
    class Stars:
        @cs.hookimpl
        def register_families(self, register):
            register("star", star)

    def star(rng, nodes: int, *, hub: int = 0):
        return cs.EdgeList(range(nodes), [(hub, k) for k in range(nodes) if k != hub])

    network = cs.load_network("star:3,hub=1", plugin=Stars())
    assert network.edges.tolist() == [[0, 1], [1, 2]] and network.weight_source == "random"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return range(problem.budget)", "protected"),
        (
            "return problem.top_edges(__import__('numpy').random.rand(len(problem.removable)))",
            "two cuts",
        ),
        ("return Attack([], optimal=True)", "no cut exceeds"),
    ],
)
def test_the_conformance_check_catches_faults(plugin, body, message):
    with pytest.raises(AssertionError, match=message):
        check_adversary("mine", plugin=plugin(body=body))


def test_a_plugin_keeps_a_name_that_a_built_in_took_after_the_first_release():
    class Mine:
        def __init__(self, name):
            self.name = name

        @cs.hookimpl
        def register_adversaries(self, register):
            register(self.name, lambda problem, rng: [3])

    result = cs.attack("ring:8", 2, "degree", plugin=Mine("degree"))
    assert result.network.indices(result.cut) == (3,)
    assert "takes the place of the built-in" in str(result.notes)
    for plugins in [Mine("greedy")], [Mine("degree"), Mine("degree")]:
        with pytest.raises(cs.PluginError, match="has already"):
            cs.attack("ring:8", 2, plugin=plugins)
