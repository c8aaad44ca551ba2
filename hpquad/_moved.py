"""Saved pickles name each class by its module. This keeps the names of moved modules answering."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# The module in a pickle: the class that it held, and that class's module today.
_MOVED = {
    "hpquad.mesh": ("Mesh", "hpquad.splines.mesh"),
    "hpquad.proof.intervals": ("Intervals", "hpquad.numerics.intervals"),
}


def keep_old_modules() -> None:
    """Leave a stand-in under each old name, which imports nothing until it is asked."""
    for old, (member, home) in _MOVED.items():
        stand_in = sys.modules[old] = ModuleType(old)
        vars(stand_in)["__getattr__"] = partial(_forward, member, home)


def _forward(member: str, home: str, name: str) -> Any:
    if name != member:
        raise AttributeError(name)
    return getattr(import_module(home), name)
