"""What the release promises. Add to these lists freely; remove nothing."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest
from click.testing import CliRunner

import consensus_sim as cs
import literal
from consensus_sim.cli import main
from consensus_sim.hooks import specs

NAMES = {
    "consensus_sim": """Attack AttackResult Backend ConsensusSimError Cut Defence EdgeList
        InputError Network PluginError Problem Remainder RunError Simulation Study Updates attack
        critical_edges defend hookimpl inspect_network list_plugins load_network load_study
        run_scenario simulate steps CompilerError compiled untimed assess Assessment plots table""",
    "consensus_sim.plots": "accumulated defence deviation network states sweep",
    "consensus_sim.testing": "check_adversary check_backend check_dynamics check_objective",
    "consensus_sim.modelling": """Blocks Circuit Dynamics Label Objective Process Quadratic Term
        Trace mixing_weights powers Chain Course Diffusion Flow Hearing agreed_value InfluenceGraph
        require_symmetric row_sums rows_sum_to_one Laplacian split_rounds""",
    "consensus_sim.searching": """BETTER Found LocalSearch Neighbourhood NodeUpdates Population
        SeedGenerator Start Swaps one_thread Bonds CutVertices""",
    "consensus_sim.reading": """LabelledMatrix headings spelling_notes
        Source Table check_size composed coordinates counted did_you_mean
        is_number read_numbers weight_attribute LazyColumns list_edges first_few
        MAX_ATTRIBUTES SAMPLE_ROWS attribute_numbers matrices plain_label roles""",
}
PARAMETERS = {
    cs.attack: "network budget adversary kernel progress options",
    cs.simulate: "network cut adversary schedule kernel states progress lost options",
    cs.steps: "network cut adversary schedule kernel lost options",
    cs.defend: "network budget harden adversary progress options",
    cs.assess: "network budget progress options",
    cs.table: "results",
    cs.critical_edges: "network count options",
    cs.inspect_network: "network options",
    cs.load_network: "source options",
    cs.run_scenario: "scenario out jobs scheduler progress redo_outdated",
    cs.Attack: "cut iterations optimal upper_bound notes interrupted",
    cs.EdgeList: """names ends weights weight_source lines notes positions attributes terminals
        protected directed edge_attributes""",
    specs.register_adversaries: "register",
    specs.register_objectives: "register",
    specs.register_dynamics: "register",
    specs.register_backends: "register",
    specs.register_readers: "register",
    specs.register_families: "register",
}
PROBLEM = """network objective backend conductances initial sources terminals budget capacity
    removable allow_disconnect can_diverge value gradient gains sees_all_edges potential top_edges
    is_feasible broken_rule report out_of_time deadline hints surrogate updates ceiling
    has_gradient has_updates is_timed extensions value_cost MAX_UPDATES has_potential has_modes
    has_time_to_compile standard_error sampled contracted held_at threshold splits
    hearing analogue cost_of noun costs funds mask kept by_target spent affordable has_quick_gains
    gains_cost estimate estimate_cost next_values form_after has_exact_form estimate_error
    seconds_left target prices purse has_swaps swaps cover"""
RESULT = "value diverges cut notes settling rate baseline_rate"
RESULT += " limit baseline_limit limit_shift continuous standard_error lost spent cut_short"
CONTEST = f"{RESULT} adversary options objective label budget baseline optimal seconds interrupted"
CONTEST += " baseline_settling"
CONVERSIONS = "network to_dict to_graph to_networkx to_igraph marked_network"
MEMBERS = {
    "problem": PROBLEM,
    "network": """names edges weights label format weight_source notes positions attributes
        terminals protected omitted node_count edge_count node_index edge_index indices pairs
        without adjacency strengths squared_drops components contracted largest_component
        arcs arc_weights directed loops edge_attributes marks reweighted leaders followers freedom
        disagreement among_followers among edges_among""",
    "updates": """objective edges labels scales baseline drops rounding solve_cost pivots rows
        extended without_bridges places independent drops_of swaps remainder squares overlaps
        rows_cost only""",
    "remainder": """updates cut value places drops pivots columns responses labels growth doubt
        squares bridges splits term_gains rows overlaps after only""",
    "attack": f"""{CONTEST} {CONVERSIONS} ratio upper_bound standard_error iterations parts
        schedule simulation""",
    "simulation": f"""{RESULT} {CONVERSIONS} simulated tail left_out steps schedule parts deviation
        accumulated times states instants band""",
    "defence": f"""{CONTEST} {CONVERSIONS} harden hardened undefended curve attacks add added
        link_curve first_attack target tuned lower_bound intact_settling""",
    "hardening": "harden hardened value cut optimal settling rate lost",
    "assessment": """network notes label target costs budget baseline rate settling worst_settling
        continuous curve critical bridge_edges cut_vertices hardened hardening added adding seconds
        initial complete interrupted to_dict splits severs chosen_for against_splits tuning
        max_length on_the_globe any_pair omitted may_split save""",
    "split": "budget cut lost severed optimal",
    "tuning": "worst_settling intact_settling tuned attacked optimal",
    "exposure": "budget average worst",
    "damage": "ratio cut optimal value settling lost",
    "benefit": "links attacked optimal unattacked worst_settling intact_settling severed lengths",
    "addition": "add added value",
    "step": "t state deviation total cut",
    "switch": "step cut",
    "part": "size nodes mean",
    "inspection": """network nodes edges components bridges edge_connectivity file_format weights
        attributes has_positions notes to_dict""",
    "criticality": "network baseline critical bridge_edges cut_vertices target notes to_dict",
    "loss": "edge value ratio settling rate node",
    "offer": "kind name aliases origin options help",
    "study": "folder manifest records finished failed summary report to_dict",
}
HOMES = {
    "api.assessment": "Assessment",
    "api.assessor": "assess",
    "api.attacks": "attack",
    "api.defence": "defend",
    "api.inspection": "critical_edges inspect_network",
    "api.networks": "load_network",
    "api.plugins": "list_plugins",
    "api.results": "AttackResult Defence Simulation",
    "api.simulation": "simulate steps",
    "clock": "untimed",
    "compiling": "CompilerError compiled",
    "files.labelled_matrix": "LabelledMatrix",
    "model.dynamics": "Dynamics Flow agreed_value",
    "model.hearing": "Hearing",
    "model.objective": "Label Objective",
    "model.process": "Process",
    "model.weighting": "mixing_weights require_symmetric row_sums rows_sum_to_one",
    "network.edge_attributes": "LazyColumns",
    "network.listing": "list_edges",
    "network.spelling": "spelling_notes",
    "numerics.chain": "Chain",
    "numerics.circuit": "Circuit Term",
    "numerics.diffusion": "Course Diffusion",
    "numerics.quadratic": "Quadratic",
    "numerics.stepping": "Blocks powers",
    "numerics.trace": "Trace",
    "errors": "ConsensusSimError InputError PluginError RunError counted did_you_mean",
    "hooks.specs": "hookimpl",
    "network.attributes": "coordinates weight_attribute",
    "network.backend": "Backend",
    "network.edge_list": "EdgeList check_size",
    "network.graph": "Cut Network",
    "numerics.updates": "Remainder Updates",
    "problem": "Attack Problem",
    "report.study": "Study",
    "studies": "load_study run_scenario",
    "text.decoding": "composed",
    "text.numbers": "is_number read_numbers",
    "text.source": "Source",
    "text.table": "Table",
}
OFFERS = """severed consensus resistance forest discrete continuous degroot
    search exact greedy iterative algorithm2 potential bottleneck algorithm1 betweenness
    degree dissipation random none igraph networkx complete bipartite ring erdos-renyi grid
    geometric small-world scale-free topohub clique-gadget densest-gadget edgelist matrix xlsx numpy
    graphml gexf gml json pajek mtx metis matpower adjlist matlab dot sif dimacs tntp"""

MODEL = """protect allow-disconnect backend objective dynamics weighting initial terminals horizon
    discount weights weights-are largest-component format columns encoding sheet seed plugin json
    leader loss noise samples target protect-node missing"""
ATTACK = f"{MODEL} budget time-limit adversary out costs"
FLAGS = {
    "assess": f"{MODEL} budget time-limit out costs candidates link-weight max-length",
    "attack": f"{ATTACK} dwell max-steps tolerance write-network",
    "simulate": f"{ATTACK} dwell max-steps tolerance cut cut-file lost",
    "defend": f"{ATTACK} harden add link-weight candidates write-network max-length tune",
    "inspect": f"{MODEL} critical",
    "run": "out jobs scheduler redo-outdated dry-run json",
    "report": "json",
    "plugins": "plugin json",
    "init": "",
    "schema": "",
}
KEYS = {
    "assess ring:6 --budget 1": """network rate curve budget average worst ratio cut optimal
        critical hardened added notes hardening adding links attacked unattacked bridge_edges
        splits severed worst_settling lengths tuning intact_settling tuned labels chosen_for""",
    "attack ring:6 --budget 1": f"""network results name nodes edges weights {CONTEST} ratio
        upper_bound standard_error iterations parts schedule step""",
    "simulate ring:6": f"network {RESULT} simulated tail left_out steps schedule step parts",
    "defend ring:6 --budget 1 --harden 1": f"""network {CONTEST} harden hardened undefended
        curve attacks tuned lower_bound""",
    "inspect ring:6 --critical 1": """nodes edges components bridges edge_connectivity file_format
        weights attributes has_positions notes baseline critical edge value ratio bridge_edges""",
    "plugins": "plugins broken kind name aliases origin options help",
}


@pytest.mark.parametrize("name", NAMES)
def test_names(name):
    module = import_module(name)
    assert sorted(module.__all__) == sorted(NAMES[name].split())
    assert all(hasattr(module, each) for each in module.__all__)


@pytest.mark.parametrize("function", PARAMETERS, ids=lambda function: function.__name__)
def test_parameters(function):
    assert list(inspect.signature(function).parameters) == PARAMETERS[function].split()


@pytest.fixture(scope="module")
def examples():
    problem, defence = literal.problem_of("ring:6"), cs.defend("ring:6", 1, 1)
    ranking, result = cs.critical_edges("ring:6"), cs.attack("ring:6", 4, allow_disconnect=True)
    found = cs.assess("ring:7", 1)
    return {
        "assessment": found,
        "exposure": found.curve[0],
        "damage": found.curve[0].worst,
        "split": found.splits[0],
        "tuning": found.tuning,
        "benefit": found.adding[0],
        "addition": cs.defend("ring:7", 0, add=1).link_curve[0],
        "problem": problem,
        "network": problem.network,
        "updates": problem.updates(),
        "remainder": problem.updates().remainder(),
        "attack": result,
        "simulation": cs.simulate("ring:6"),
        "defence": defence,
        "hardening": defence.curve[0],
        "step": next(cs.steps("ring:6")),
        "switch": result.schedule[0],
        "part": result.parts[0],
        "inspection": cs.inspect_network("ring:6"),
        "criticality": ranking,
        "loss": ranking.critical[0],
        "offer": cs.list_plugins()[0],
        "study": cs.load_study(Path(__file__).parent / "fixtures/format-1/out"),
    }


@pytest.mark.parametrize("kind", MEMBERS)
def test_members(kind, examples):
    assert [name for name in MEMBERS[kind].split() if not hasattr(examples[kind], name)] == []


@pytest.mark.parametrize("home", HOMES)
def test_a_public_name_keeps_its_module(home):
    module = import_module(f"consensus_sim.{home}")
    for name in HOMES[home].split():
        face = next(face for face, names in NAMES.items() if name in names.split())
        assert getattr(module, name) is getattr(import_module(face), name)


def test_what_plugins_offer():
    offered = {name for offer in cs.list_plugins() for name in (offer.name, *offer.aliases)}
    assert set(OFFERS.split()) <= offered


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    flags = {flag for parameter in main.commands[command].params for flag in parameter.opts}
    assert {f"--{flag}" for flag in FLAGS[command].split()} <= flags


@pytest.mark.parametrize("command", KEYS)
def test_json_keys(command):
    seen, printed = set(), CliRunner().invoke(main, f"{command} --json").stdout
    assert json.loads(printed, object_hook=lambda each: seen.update(each) or each)["format"] == 1
    assert set(KEYS[command].split()) <= seen
