"""A user's choice of an adversary, an objective or a dynamics, with its options checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import FunctionType
from typing import Any, Self, TypeAlias

from consensus_sim.errors import InputError
from consensus_sim.hooks.entry import Entry, split_options
from consensus_sim.hooks.registration import STEP_KEYWORDS, check_step
from consensus_sim.hooks.registry import Registry

Spec: TypeAlias = str | Mapping[str, Any] | Callable[..., Any]
"""`"random"`, `"random:samples=100"`, `{"name": "random", "samples": 100}`, or a function."""


@dataclass(frozen=True)
class Choice:
    """A registered function that the user chose, with the values of its options."""

    name: str
    entry: Entry
    options: Mapping[str, Any]

    @classmethod
    def of(cls, kind: str, spec: Spec, registry: Registry) -> Self:
        """Find the entry that `spec` names, or wrap its function, and check the options."""
        name, entry, given = look_up(kind, spec, registry)
        return cls(name, entry, entry.check(given))

    def make(self, product: type[Any], **inputs: Any) -> Any:
        """Call the factory with the `inputs` that it asks for. It must return a `product`."""
        asked_for = {name: inputs[name] for name in self.entry.inputs if name in inputs}
        with self.entry.blamed():
            made = self.entry.function(**asked_for, **self.options)
            if not isinstance(made, product):
                raise TypeError(f"it returned {type(made).__name__}, not {product.__name__}")
        return made


def look_up(kind: str, spec: Spec, registry: Registry) -> tuple[str, Entry, dict[str, Any]]:
    """Return the name in `spec`, its entry, and its options, which are not yet checked."""
    name: Any = spec
    given: dict[str, Any] = {}
    if isinstance(spec, Mapping):
        given = dict(spec)
        name = given.pop("name", None)
    if callable(name):
        origin = getattr(name, "__module__", None) or "the caller"
        entry = Entry(kind, getattr(name, "__name__", type(name).__name__), name, origin)
        return entry.name, _with_attributes(entry), given
    if not isinstance(name, str):
        article = "an" if kind[0] in "aeiou" else "a"
        raise InputError(
            f"{spec!r} is not {article} {kind}. Give a name, or a table with a name and "
            'options, such as { name = "random", samples = 100 }.'
        )
    name, unnamed, typed = split_options(name)
    entry = registry.get(kind, name)
    if unnamed is not None:
        raise InputError(f"Cannot read {spec!r}. Write the options of {name} as {name}:key=value.")
    return name, entry, typed | given


def _with_attributes(entry: Entry) -> Entry:
    """Complete the entry of an unregistered function from the function's attributes.

    For instance, `step.variables = 2` means what `register(..., variables=2)` does.
    """
    function = entry.function
    if entry.kind != "dynamics":
        return replace(entry, targets=getattr(function, "targets", entry.targets))
    if isinstance(function, type):
        return replace(entry, is_factory=True)
    # The attributes of a callable object may have these names for purposes of its own.
    attributes = vars(function) if isinstance(function, FunctionType | partial) else {}
    entry = replace(entry, **{key: attributes[key] for key in STEP_KEYWORDS if key in attributes})
    try:
        check_step(entry)
    except TypeError as error:
        raise InputError(f"Cannot use this step: {error}.") from None
    return entry
