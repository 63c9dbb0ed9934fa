"""The modules that releases up to 1.1 kept at the top of the package still import from there."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "core": "dask_runner jit marks output records runner sequences splitmix",
    "flows": "cluster decode encode every_pool listing reconstruct simulate train watch",
}
_HOMES = {
    f"dnacode.{name}": f"dnacode.{home}.{name}"
    for home, names in _MOVED.items()
    for name in names.split()
}


class OldPaths:
    """A finder and loader that answers an old path with the module at the new one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make a blank module."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the real module in the blank one's place."""
        sys.modules[module.__name__] = import_module(_HOMES[module.__name__])
