# The public names. `X as X` is how a stub exports a name.

from . import plots as plots
from .api.assessment import Assessment as Assessment
from .api.assessor import assess as assess
from .api.attacks import attack as attack
from .api.defence import defend as defend
from .api.inspection import critical_edges as critical_edges
from .api.inspection import inspect_network as inspect_network
from .api.networks import load_network as load_network
from .api.plugins import list_plugins as list_plugins
from .api.results import AttackResult as AttackResult
from .api.results import Defence as Defence
from .api.results import Simulation as Simulation
from .api.simulation import simulate as simulate
from .api.simulation import steps as steps
from .errors import ConsensusSimError as ConsensusSimError
from .errors import InputError as InputError
from .errors import PluginError as PluginError
from .errors import RunError as RunError
from .hooks.specs import hookimpl as hookimpl
from .network.backend import Backend as Backend
from .network.edge_list import EdgeList as EdgeList
from .network.graph import Cut as Cut
from .network.graph import Network as Network
from .numerics.updates.edge_updates import Remainder as Remainder
from .numerics.updates.edge_updates import Updates as Updates
from .problem import Attack as Attack
from .problem import Problem as Problem
from .report.result_table import table as table
from .report.study import Study as Study
from .runtime.clock import untimed as untimed
from .runtime.compiling import CompilerError as CompilerError
from .runtime.compiling import compiled as compiled
from .studies import load_study as load_study
from .studies import run_scenario as run_scenario

__version__: str
