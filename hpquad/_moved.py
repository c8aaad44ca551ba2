"""Saved pickles name each class by its module. This keeps the names of moved modules answering."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# For each module in a pickle: the classes that it held, and each one's full name today.
_MOVED = {
    "hpquad.mesh": {"Mesh": "hpquad.splines.mesh.Mesh"},
    "hpquad.proof.intervals": {"Intervals": "hpquad.proof.boxes.Boxes"},
    "hpquad.validation.user_table": {
        "Column": "hpquad.checking.user_table.Column",
        "UserTable": "hpquad.checking.user_table.UserTable",
    },
    "hpquad.validation.given": {
        "Column": "hpquad.checking.user_table.Column",
        "Given": "hpquad.checking.user_table.UserTable",
    },
}


def keep_old_modules() -> None:
    """Leave a stand-in under each old name, which imports nothing until it is asked."""
    for old, members in _MOVED.items():
        stand_in = sys.modules[old] = ModuleType(old)
        vars(stand_in)["__getattr__"] = partial(_forward, members)


def _forward(members: dict[str, str], name: str) -> Any:
    if name not in members:
        raise AttributeError(name)
    module, _, member = members[name].rpartition(".")
    return getattr(import_module(module), member)
