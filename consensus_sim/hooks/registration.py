"""Checking the arguments of `register` when a plugin calls it, so that errors name the plugin."""

import inspect
import re
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

from consensus_sim.errors import did_you_mean
from consensus_sim.hooks.entry import STEP_INPUTS, Entry

_PARAMETERS = {
    "adversary": ("problem", "rng"),
    "objective": ("network", "kept"),
    "dynamics": ("state", "network", "kept", "rng"),
}
_ONE_FUNCTION = {"objective": "value", "dynamics": "step"}
"""The keyword that takes a plain function in place of a factory."""

STEP_KEYWORDS = ("variables", "start", "linear", "period")
_MOST_VARIABLES = 10_000
_LONGEST_PERIOD = 100_000

_FACTORY_INPUTS = {
    "objective": ("network", "leader", "terminals", "process", "seed", "initial"),
    "dynamics": ("network", "weighting"),
}


def entry_of(
    kind: str,
    origin: str,
    name: str,
    function: Callable[..., Any] | None = None,
    *,
    aliases: Iterable[str] = (),
    extensions: Iterable[str] = (),
    **keywords: Any,
) -> Entry:
    """Build the entry for one call of `register`, or raise TypeError if the call is wrong."""
    is_factory = kind in _ONE_FUNCTION and function is not None
    if kind in _ONE_FUNCTION and not is_factory:
        function = keywords.pop(_ONE_FUNCTION[kind], None)
    if not (isinstance(name, str) and re.fullmatch(r"[^:,\s][^:,]*", name) and callable(function)):
        what = f"{_ONE_FUNCTION[kind]}=FUNCTION" if kind in _ONE_FUNCTION else "a function"
        raise TypeError(f"register takes a name without ':' or ',', and then {what}")
    known = ["detect"]
    if kind == "adversary":
        known += ["proves", "targets", "reads"]
    if kind == "reader":
        known.append("reads")
    if kind == "family":
        known.append("published")
    if kind == "objective" and not is_factory:
        known += ["gradient", "label", "unit"]
    if kind == "dynamics" and not is_factory:
        known += STEP_KEYWORDS
    if unknown := keywords.keys() - known:
        raise TypeError(f"register takes no {min(unknown)!r} for the {kind} {name!r}")
    for key in keywords.keys() & {"targets", "reads"}:
        keywords[key] = _words(keywords[key])
    entry = Entry(
        kind,
        name,
        function,
        origin,
        aliases=_words(aliases),
        extensions=_words(extensions),
        is_factory=is_factory,
        **keywords,
    )
    if is_factory:
        _check_inputs(entry)
    elif kind in _PARAMETERS and inspect.isfunction(function):
        _check_parameters(entry)
    if kind == "dynamics" and not is_factory:
        check_step(entry)
    return entry


def check_step(step: Entry) -> None:
    """Raise TypeError if a step function has an unknown parameter, or is declared wrongly."""
    subject = f"the dynamics {step.name!r}"
    for name, most in (("variables", _MOST_VARIABLES), ("period", _LONGEST_PERIOD)):
        value = getattr(step, name)
        if (
            isinstance(value, bool)
            or not isinstance(value, Integral)
            or not 1 <= int(value) <= most
        ):
            raise TypeError(
                f"{subject} has {name}={value!r}, not a whole number from 1 to {most:,}"
            )
    if not (step.start is None or callable(step.start)):
        raise TypeError(f"{subject} has a start that is not a function of (initial, network)")
    if not isinstance(step.linear, bool):
        raise TypeError(f"{subject} has linear={step.linear!r}, not True or False")
    for name in step.inputs[len(_PARAMETERS["dynamics"]) :]:
        parameter = step.parameters[name]
        if name not in STEP_INPUTS and parameter.default is parameter.empty:
            raise TypeError(
                f"{subject} asks for {name!r}, but after its first four parameters a step may ask "
                "only for t and initial. An option goes after a * in the signature"
            )


def _check_inputs(factory: Entry) -> None:
    offered = _FACTORY_INPUTS[factory.kind]
    for name in factory.inputs:
        if name not in offered:
            raise TypeError(
                f"the {factory.kind} {factory.name!r} asks for {name!r}, which a factory is not "
                f"given. {did_you_mean(name, offered)} A plain function is registered as "
                f"{_ONE_FUNCTION[factory.kind]}=FUNCTION"
            )


def _check_parameters(entry: Entry) -> None:
    parameters = _PARAMETERS[entry.kind]
    try:
        inspect.signature(entry.function).bind_partial(*parameters)
    except TypeError:
        expected = ", ".join(parameters)
        raise TypeError(f"the {entry.kind} {entry.name!r} must take ({expected})") from None


def _words(words: Iterable[str]) -> tuple[str, ...]:
    return (words,) if isinstance(words, str) else tuple(words)
