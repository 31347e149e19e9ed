"""An objective or a dynamics from one plain function, whose answers are checked."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.random import Generator

from consensus_sim.arrays import Floats, Mask, read_only
from consensus_sim.hooks.choice import Choice
from consensus_sim.model.dynamics import Dynamics
from consensus_sim.model.objective import Label, Objective
from consensus_sim.network.graph import Cut, Network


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
            return _numbers(call(entry.gradient, cut), network.edge_count, "edge")

    label = Label(entry.label or choice.name, unit=entry.unit, meaning=entry.help)
    return Objective(label, value, gradient=gradient if entry.gradient else None)


class StepDynamics(Dynamics):
    def __init__(self, choice: Choice, network: Network) -> None:
        super().__init__(network, network.weights)
        self._choice = choice

    def step(self, states: Floats, kept: Mask, rng: Generator) -> Floats:
        entry = self._choice.entry
        following = np.empty(states.shape)
        with entry.blamed():
            for column in range(states.shape[1]):
                # The copy lets a step work in place.
                state = states[:, column].copy()
                state = entry.function(state, self.network, kept, rng, **self._choice.options)
                following[:, column] = _numbers(state, len(states), "node")
        return following


def _numbers(answer: Any, size: int, each: str) -> Floats:
    if np.shape(answer) != (size,):
        found = "None" if answer is None else f"the shape {np.shape(answer)}"
        raise TypeError(f"it returned {found}, not a number for each of {size} {each}s")
    numbers = np.asarray(answer, float)
    if np.isnan(numbers).any():
        raise ValueError(f"it returned NaN for {each} number {np.isnan(numbers).argmax()}")
    return numbers
