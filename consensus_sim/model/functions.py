"""An objective or a dynamics that a plugin gives as one function. Its answers are checked."""

import inspect
import math
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
from numpy.random import Generator

from consensus_sim.arrays import Floats, Mask, read_only
from consensus_sim.hooks.choice import Choice
from consensus_sim.hooks.entry import STEP_INPUTS
from consensus_sim.model.dynamics import Dynamics
from consensus_sim.model.objective import Label, Objective
from consensus_sim.model.step_matrices import StepMatrices
from consensus_sim.model.stepper import Stepper
from consensus_sim.network.graph import Cut, Network

_PARAMETERS = 4
"""Every step takes the state, the network, `kept` and `rng`."""
_WANTS_COLUMNS = re.compile("too many (values to unpack|indices)")
"""Matches the errors that arise if a step expects several variables and is given one."""
_HALVINGS = 8
_ADVICE_WORK = 2e8
"""`stability_advice` tries other options only if one trial takes at most this many nanoseconds."""


def objective_from_value(choice: Choice, network: Network) -> Objective:
    entry = choice.entry

    def call(function: Callable[..., Any], cut: Cut) -> Any:
        return function(network, read_only(network.without(cut)), **choice.options)

    def value(cut: Cut) -> float:
        with entry.blamed():
            answer = call(entry.function, cut)
            if isinstance(answer, np.ndarray | np.bool_) and answer.ndim == 0:
                answer = answer.item()
            if not isinstance(answer, Real):
                raise TypeError(f"it returned {type(answer).__name__}, not a number")
            if not float(answer) > -math.inf:
                raise ValueError(f"it returned {answer} for the cut {network.pairs(cut)}")
            return float(answer)

    def gradient(cut: Cut) -> Floats:
        assert entry.gradient
        with entry.blamed():
            return _numbers(call(entry.gradient, cut), (network.edge_count,), "edge")

    label = Label(entry.label or choice.name, unit=entry.unit, meaning=entry.help)
    return Objective(label, value, gradient=gradient if entry.gradient else None)


class StepDynamics(Dynamics):
    """A dynamics from a plugin's `step` function, which is called for one run at a time.

    If the step asks for `initial`, the states carry x(0) along as one more variable.
    """

    def __init__(self, choice: Choice, network: Network) -> None:
        super().__init__(network, network.weights)
        self._choice = choice
        self.registered_as = entry = choice.entry
        asked = [name for name in entry.inputs[_PARAMETERS:] if name in STEP_INPUTS]
        self._asks_for_initial = "initial" in asked
        self.asks_for_time = "t" in asked
        self.variables = entry.variables + self._asks_for_initial
        self.is_linear = entry.linear
        self.period = entry.period
        n = network.node_count
        self._state_shape = (n,) if entry.variables == 1 else (n, entry.variables)
        faults = [
            f"has {name} after the * of its signature, so {name} is an option that never changes."
            for name in STEP_INPUTS
            if name in entry.options and name not in choice.options
        ]
        if entry.period > 1 and not entry.linear:
            faults.append("is not declared linear, so its period has no effect.")
        self.notes = [f"{Stepper(self).title} {fault}" for fault in faults]

    def first_states(self, initial: Floats) -> Floats:
        entry = self._choice.entry
        states = np.zeros((self.variables, *initial.shape))
        states[0] = initial
        if self._asks_for_initial:
            states[-1] = initial
        if entry.start:
            wanted = inspect.signature(entry.start).parameters
            options = {key: value for key, value in self._choice.options.items() if key in wanted}
            for column, x in enumerate(initial.T):
                first = entry.start(x.copy(), self.network, **options)
                states[: entry.variables, :, column] = self._state(first, "its start").T
        return states if self.variables > 1 else states[0]

    def step(self, states: Floats, kept: Mask, rng: Generator, t: int = 0) -> Floats:
        entry = self._choice.entry
        inputs: dict[str, Any] = {"t": t} if self.asks_for_time else {}
        inputs |= self._choice.options
        # As columns × n × variables. The copy lets a step work in place.
        runs = states.reshape(self.variables, self.network.node_count, -1).T.copy()
        own = slice(entry.variables) if entry.variables > 1 else 0
        for run in runs:
            if self._asks_for_initial:
                inputs["initial"] = read_only(run[:, -1])
            try:
                state = entry.function(run[:, own], self.network, kept, rng, **inputs)
            except (IndexError, ValueError) as error:
                if entry.variables == 1 and _WANTS_COLUMNS.match(str(error)):
                    error.args = (
                        f"{error}; if a node has several variables, register variables=N",
                    )
                raise
            run[:, own] = self._state(state, "it")
        return np.ascontiguousarray(runs.T).reshape(states.shape)

    def stability_advice(self) -> str | None:
        """Halve each float option in turn, and advise the first value that is stable."""
        choice = self._choice
        if StepMatrices(self).cost > _ADVICE_WORK:
            return None
        options = {name: each.default for name, each in choice.entry.options.items()}
        options |= choice.options
        for halvings, (name, value) in product(range(1, _HALVINGS + 1), options.items()):
            if isinstance(value, float) and value:
                lower = float(f"{value / 2**halvings:.2g}")
                trial = replace(choice, options={**choice.options, name: lower})
                if StepMatrices(StepDynamics(trial, self.network)).under(()).decays(1.0):
                    return f"Pass {name}={lower:g}, with which it is stable"
        return None

    def _state(self, answer: Any, source: str) -> Floats:
        return _numbers(answer, self._state_shape, "node", source)


def _numbers(answer: Any, shape: tuple[int, ...], each: str, source: str = "it") -> Floats:
    if np.shape(answer) != shape:
        found = "None" if answer is None else f"the shape {np.shape(answer)}"
        wanted = f"a row of {shape[1]} variables" if len(shape) > 1 else "a number"
        raise TypeError(f"{source} returned {found}, not {wanted} for each of {shape[0]} {each}s")
    numbers = np.asarray(answer, float)
    if np.isnan(numbers).any():
        place = np.argwhere(np.isnan(numbers))[0, 0]
        raise ValueError(f"{source} returned NaN for {each} number {place}")
    return numbers
