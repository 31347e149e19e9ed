"""`Entry`: a function that a plugin registered, with the options in its signature."""

import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from consensus_sim.errors import ConsensusSimError, InputError, RunError, did_you_mean
from consensus_sim.validation import checked

STEP_INPUTS = ("t", "initial")
"""The further parameters that a step function may have, after state, network, kept and rng."""
_CORE = Path(__file__).parents[1]
"""This package's folder. An error message points at a line of the plugin, and not at one here."""


@dataclass(frozen=True)
class Entry:
    """An adversary, a reader or the like that a plugin registered. `origin` names the plugin."""

    kind: str
    name: str
    function: Callable[..., Any]
    origin: str
    aliases: tuple[str, ...] = ()
    extensions: tuple[str, ...] = ()
    detect: Callable[..., Any] | None = None
    proves: bool = False
    targets: tuple[str, ...] = ("edges",)
    """For an adversary: whether it can attack "edges", "nodes" or both."""
    reads: tuple[str, ...] = ("initial", "terminals", "columns", "sheet")
    """Which options an adversary may read from its problem, or a reader from its source."""
    published: bool = False
    """For a family: whether it looks up real networks, whose order of nodes means nothing."""
    is_factory: bool = False
    """For an objective or a dynamics: whether `function` builds it, or is its value or step."""
    gradient: Callable[..., Any] | None = None
    label: str | None = None
    unit: str = ""
    variables: int = 1
    """For a step: how many numbers each node holds. `start` gives their first values."""
    start: Callable[..., Any] | None = None
    linear: bool = False
    """For a step: whether it is linear, is not random, and repeats after `period` steps."""
    period: int = 1

    def __str__(self) -> str:
        return f"{self.kind} {self.name!r} (from {self.origin})"

    @property
    def help(self) -> str:
        """The first paragraph of the docstring."""
        return " ".join((inspect.getdoc(self.function) or "").split("\n\n")[0].split())

    @cached_property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """All parameters of the function, by name."""
        try:
            return inspect.signature(self.function).parameters.copy()
        except ValueError:  # Compiled functions may have no signature.
            return {}

    @cached_property
    def options(self) -> dict[str, inspect.Parameter]:
        """The parameters that a user may set: keyword-only ones, and a family's after `rng`."""
        return {
            name: parameter
            for place, (name, parameter) in enumerate(self.parameters.items())
            if parameter.kind is parameter.KEYWORD_ONLY
            or (self.kind == "family" and place and parameter.kind is not parameter.VAR_KEYWORD)
        }

    @cached_property
    def inputs(self) -> list[str]:
        """The names of the parameters that the core passes to a factory or a step."""
        parameters = self.parameters.values()
        return [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]

    def check(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check the `given` options, and return them converted to their annotated types."""
        if unknown := given.keys() - self.options.keys():
            name = min(unknown)
            hint = did_you_mean(name, self.options)
            if not self.options:
                hint = "It has none: options are the parameters after a * in its signature."
            raise InputError(f"The {self} has no option {name!r}. {hint}")
        for name, parameter in self.options.items():
            if parameter.default is parameter.empty and name not in given:
                remedy = f"Write {self.name}:{name}=VALUE."
                if self.kind == "dynamics" and not self.is_factory and name in STEP_INPUTS:
                    remedy += f" To be given {name} in each step, put it before the * instead."
                raise InputError(f"The {self} needs {name!r}. {remedy}")
        try:
            return {name: checked(name, value, self._type(name)) for name, value in given.items()}
        except InputError as error:
            raise InputError(f"The {self} has a bad option. {error}") from None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name the plugin in whatever unexpected error its code raises."""
        try:
            yield
        except ConsensusSimError:
            raise
        except (Exception, SystemExit) as error:
            raise RunError(f"The {self} failed: {describe_error(error, self.origin)}") from error

    def _type(self, name: str) -> Any:
        parameter = self.options[name]
        if parameter.annotation is parameter.empty:
            plain = isinstance(parameter.default, bool | int | float | str)
            return type(parameter.default) if plain else Any
        if not isinstance(parameter.annotation, str):
            return parameter.annotation
        # Only this annotation is evaluated. Others may use names imported for type checking only.
        try:
            namespace = getattr(inspect.unwrap(self.function), "__globals__", {})
            return eval(parameter.annotation, namespace)
        except NameError as error:
            raise InputError(f"The annotation of {name!r} cannot be read: {error}.") from None


def describe_error(error: BaseException, origin: str) -> str:
    """Describe `error` in one line, with the line of the plugin `origin` that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).name == Path(origin).name]
    own = own or [frame for frame in frames if not Path(frame.filename).is_relative_to(_CORE)]
    own = [frame for frame in own if Path(frame.filename).name != "contextlib.py"]
    text = f"{type(error).__name__}: {error}".rstrip(": ")
    if isinstance(error, SyntaxError) or not own:
        return text
    return f"{text} ({Path(own[-1].filename).name}, line {own[-1].lineno})"


def split_options(text: str) -> tuple[str, str | None, dict[str, str]]:
    """Split `name:value,key=value` into the name, the unnamed value and the options.

    >>> split_options("erdos-renyi:70,p=0.5")
    ('erdos-renyi', '70', {'p': '0.5'})
    """
    name, _, rest = text.partition(":")
    parts = [part.strip() for part in rest.split(",") if part.strip()]
    unnamed = parts.pop(0) if parts and "=" not in parts[0] else None
    for part in parts:
        if "=" not in part:
            raise InputError(f"Cannot read {part!r} in {text!r}. Write options as key=value.")
    pairs = (part.split("=", 1) for part in parts)
    return name.strip(), unnamed, {key.strip(): value.strip() for key, value in pairs}
