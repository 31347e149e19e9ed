"""The import paths that earlier releases gave to modules which define public names."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    f"consensus_sim.{old}": f"consensus_sim.{new}"
    for old, new in {
        "clock": "runtime.clock",
        "compiling": "runtime.compiling",
        "model.hearing": "model.rules.influence",
        "numerics.chain": "numerics.evolution.chain",
        "numerics.circuit": "numerics.forms.circuit",
        "numerics.diffusion": "numerics.evolution.diffusion",
        "numerics.quadratic": "numerics.forms.quadratic",
        "numerics.stepping": "numerics.evolution.stepping",
        "numerics.trace": "numerics.forms.trace",
        "text": "files",
        "text.decoding": "files.decoding",
        "text.numbers": "files.numbers",
        "text.source": "files.source",
        "text.table": "files.table",
    }.items()
}


class MovedModules:
    """A finder and loader for `sys.meta_path`, which answers an old path with today's module."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MOVED[module.__name__])
