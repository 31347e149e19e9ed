"""The instances that an assessment works on: one for the slowdown, and one for the splits."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from consensus_sim.api.working import working_on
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


def assessable(instance: Instance, notes: list[str]) -> Instance:
    """Return the instance, changed as little as gives it an average J. Note each change."""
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
    is_generated = instance.is_generated
    options = _with_a_longest_link(Instance(network, options, model, None, is_generated), notes)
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
        return trial
    raise errors[0]


def counting_severed(instance: Instance) -> Instance:
    """Return the instance whose objective is the number of nodes that an attack severs."""
    defaults = {name: getattr(Options, name) for name in _OF_THE_RUN}
    options = replace(instance.options, **defaults | {"objective": _SEVERED}, allow_disconnect=True)
    registry = instance.model.registry.with_built_in("objective", _SEVERED)
    return Instance(instance.network, options, Model(options, registry))


def _with_a_longest_link(instance: Instance, notes: list[str]) -> Options:
    """Return the options with the default of `max_length`, having checked any candidates."""
    options = instance.options
    network = instance.network
    geography = Geography.of(network)
    # The coordinates of a generated network are only for drawing it.
    is_unlimited = options.candidates is None and options.max_length is None
    if geography and is_unlimited and not instance.is_generated:
        lengths = geography.lengths(network.edges)
        if len(known := lengths[lengths > 0]):
            options = replace(options, max_length=float(np.quantile(known, _LENGTH_QUANTILE)))
    with working_on(instance, None):
        count = Candidates.of(instance, options).count
        notes += remarks()
    if geography and isinstance(options.max_length, float) and not count:
        notes.append(_NONE_FREE.format(options.max_length, "km" if geography.is_globe else "units"))
    return options
