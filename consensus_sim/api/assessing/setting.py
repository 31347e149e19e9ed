"""The instances that an assessment works on: one for the slowdown, and one for the splits."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from consensus_sim.api.working import working_on
from consensus_sim.arrays import Floats
from consensus_sim.defence.candidates import Candidates
from consensus_sim.errors import InputError, UnstableError
from consensus_sim.hooks.registry import BUILT_IN
from consensus_sim.model.instance import Instance, Model
from consensus_sim.network.geography import Geography
from consensus_sim.options import Options
from consensus_sim.runtime.remarks import remarks

_SEVERED = "severed"
_OF_THE_RUN = (
    *("objective", "dynamics", "weighting", "initial", "loss", "noise", "samples"),
    *("horizon", "discount", "max_steps", "tolerance"),
)
"""The options that a split does not depend on."""
_LENGTH_QUANTILE = 0.9
"""The quantile of the lengths of today's links that is the default of `max_length`."""

_LAZY = "Plain Metropolis weights would oscillate for ever here, so these are lazy ones."
_RANDOM = "This dynamics has no average start, so one random start is used instead."
_ALWAYS_SEVERED = "An assessment always counts the severed nodes, so --objective has no effect."
_NONE_FREE = (
    "No two nodes are free to be joined within {:,.4g} {}, the longest that a new link may be. "
    "Raise --max-length, or list --candidates."
)


@dataclass(frozen=True)
class Setting:
    """The instance that is assessed, with the coordinates and new links that all stages share."""

    instance: Instance
    geography: Geography | None
    candidates: Candidates


def assessable(instance: Instance, notes: list[str]) -> Setting:
    """Change the instance as little as is needed to give it an average J, and note each change."""
    network = instance.network
    options = replace(instance.options, initial="average")
    model = instance.model
    if (model.objective.name, model.objective.entry.origin) == (_SEVERED, BUILT_IN):
        notes.append(_ALWAYS_SEVERED)
        options = replace(options, objective=Options.objective)
        model = Model(options, model.registry)
    if network.components().any() and not (options.allow_disconnect or network.leaders):
        options = replace(options, largest_component=True)
        network = network.largest_component()
    geography = Geography.of(network)
    # The coordinates of a generated network are only for drawing it.
    if geography and not instance.is_generated:
        options = _with_a_longest_link(options, geography.lengths(network.edges))
    candidates = _candidates(Instance(network, options, model), geography, notes)
    fallbacks: list[tuple[dict[str, Any], list[str]]] = [({}, [])]
    if options.weighting == Options.weighting:
        fallbacks.append(({"weighting": "lazy-metropolis"}, [_LAZY]))
    fallbacks.append(({"initial": "random"}, [_RANDOM]))
    errors = []
    for changes, reasons in fallbacks if model.is_timed else fallbacks[:1]:
        trial = Instance(network, replace(options, **changes), model)
        try:
            if model.is_timed:
                trial.require_agreeable(options)
            objective = trial.objective
        except UnstableError:  # Its remedy is a lower gain, which lazy weights would only hide.
            raise
        except InputError as error:
            errors.append(error)
            continue
        if math.isinf(objective.value_of(())):
            raise InputError(
                f"On {network.label}, {objective.label.name} is infinite even without an attack. "
                "Pass --largest-component if it is in parts, or a --horizon."
            )
        notes += reasons
        return Setting(trial, geography, candidates)
    raise errors[0]


def counting_severed(instance: Instance) -> Instance:
    """Return the instance whose objective is the number of nodes that an attack severs."""
    defaults = {name: getattr(Options, name) for name in _OF_THE_RUN}
    options = replace(instance.options, **defaults | {"objective": _SEVERED}, allow_disconnect=True)
    registry = instance.model.registry.with_built_in("objective", _SEVERED)
    return Instance(instance.network, options, Model(options, registry))


def _with_a_longest_link(options: Options, lengths: Floats) -> Options:
    """Derive `max_length` from the `lengths` of today's links, unless the user limits new links."""
    known = lengths[lengths > 0]
    if options.candidates is None and options.max_length is None and len(known):
        return replace(options, max_length=float(np.quantile(known, _LENGTH_QUANTILE)))
    return options


def _candidates(instance: Instance, geography: Geography | None, notes: list[str]) -> Candidates:
    """Return the links that may be added, and append any remarks on them to `notes`."""
    options = instance.options
    with working_on(instance, None):
        candidates = Candidates.of(instance, options)
        notes += remarks()
    if geography and isinstance(options.max_length, float) and not candidates.count:
        notes.append(_NONE_FREE.format(options.max_length, "km" if geography.is_globe else "units"))
    return candidates
