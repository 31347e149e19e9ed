"""The hooks. A plugin's hook gets a function `register`, and calls it for each thing it adds."""

from collections.abc import Callable

import pluggy

hookspec = pluggy.HookspecMarker("consensus_sim")
hookimpl = pluggy.HookimplMarker("consensus_sim")


@hookspec
def register_adversaries(register: Callable[..., None]) -> None:
    """`register(name, adversary, aliases=(), proves=False, targets="edges", reads=...)`.

    `adversary(problem, rng)` returns a cut. `proves` says that it searches to optimality.
    With "nodes" among its `targets`, it is also asked for cuts that are sets of nodes. `reads`
    lists which of "initial" and "terminals" it uses, by default both. A user who passes one that
    nothing uses gets a note.
    """


@hookspec
def register_objectives(register: Callable[..., None]) -> None:
    """`register(name, value=value, gradient=None, label=None, unit="")`.

    `value(network, kept)` returns a number, where `kept` is a mask of the edges that are not cut.

    With `register(name, make)`, the factory `make` returns an `Objective`.
    """


@hookspec
def register_dynamics(register: Callable[..., None]) -> None:
    """`register(name, step=step, variables=1, start=None, linear=False, period=1)`.

    `step(state, network, kept, rng)` returns the next state, and may also ask for `t` and
    `initial`. With several `variables` the state is n × variables, and `start(initial, network)`
    gives its start. A `linear` step is not random, and repeats after `period` steps.

    With `register(name, make)`, the factory `make` returns a `Dynamics`.
    """


@hookspec
def register_backends(register: Callable[..., None]) -> None:
    """Add graph libraries with `register(name, factory)`, where `factory()` returns a `Backend`."""


@hookspec
def register_readers(register: Callable[..., None]) -> None:
    """`register(name, reader, aliases=(), extensions=(), detect=None, reads=...)`.

    `reader(source)` returns an `EdgeList`; `detect(source)` says whether it can read the file.
    `reads` lists which of "columns" and "sheet" it uses, by default both.
    """


@hookspec
def register_families(register: Callable[..., None]) -> None:
    """`register(name, family, aliases=(), published=False)`.

    `family(rng, nodes)` returns an `EdgeList`. A `published` family looks up real networks, and
    does not generate them.
    """
