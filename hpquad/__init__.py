"""Optimal (Gaussian) quadrature rules for spline spaces, to any number of digits.

Only the names in ``__all__`` and the functions of ``hpquad.plot`` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hpquad._moved import keep_old_modules
from hpquad._version import __version__
from hpquad.errors import HpquadError, HpquadWarning, InputError, SolveError

if TYPE_CHECKING:
    from hpquad.assembly.patch import PatchRule, tensor_by_element
    from hpquad.assembly.rows import RowRules, row_rules
    from hpquad.assembly.tensor import tensor_product
    from hpquad.auditing.audit import audit
    from hpquad.auditing.results import Audit
    from hpquad.bounds.bound import ErrorBound, error_bound
    from hpquad.by_element import ElementRule
    from hpquad.families.certify import certify
    from hpquad.families.named import classical, interpolatory
    from hpquad.formats.geometry.read import read_spaces
    from hpquad.formats.reading import load, load_all
    from hpquad.formats.writing.save import save
    from hpquad.patterns.blocks import Blocks, blocks
    from hpquad.patterns.closed_form import ClosedForm, closed_form
    from hpquad.patterns.limit import limit_rule
    from hpquad.proof.certificate import Certificate
    from hpquad.rule import Rule
    from hpquad.solver.gauss import gauss
    from hpquad.solver.gauss_all import gauss_all
    from hpquad.solver.trace import Trace, trace
    from hpquad.space import SplineSpace
    from hpquad.tables import Table, table
    from hpquad.validating import validate
    from hpquad.validation.report import Report

__all__ = [
    "Audit",
    "Blocks",
    "Certificate",
    "ClosedForm",
    "ElementRule",
    "ErrorBound",
    "HpquadError",
    "HpquadWarning",
    "InputError",
    "PatchRule",
    "Report",
    "RowRules",
    "Rule",
    "SolveError",
    "SplineSpace",
    "Table",
    "Trace",
    "__version__",
    "audit",
    "blocks",
    "certify",
    "classical",
    "closed_form",
    "error_bound",
    "gauss",
    "gauss_all",
    "interpolatory",
    "limit_rule",
    "load",
    "load_all",
    "read_spaces",
    "row_rules",
    "save",
    "table",
    "tensor_by_element",
    "tensor_product",
    "trace",
    "validate",
]

# Imported on first use, so that the command line can print its help without NumPy or sympy.
_HOMES = {
    "Audit": "auditing.results",
    "Blocks": "patterns.blocks",
    "Certificate": "proof.certificate",
    "ClosedForm": "patterns.closed_form",
    "ElementRule": "by_element",
    "ErrorBound": "bounds.bound",
    "PatchRule": "assembly.patch",
    "Report": "validation.report",
    "RowRules": "assembly.rows",
    "Rule": "rule",
    "SplineSpace": "space",
    "Table": "tables",
    "Trace": "solver.trace",
    "audit": "auditing.audit",
    "blocks": "patterns.blocks",
    "certify": "families.certify",
    "classical": "families.named",
    "closed_form": "patterns.closed_form",
    "error_bound": "bounds.bound",
    "gauss": "solver.gauss",
    "gauss_all": "solver.gauss_all",
    "interpolatory": "families.named",
    "limit_rule": "patterns.limit",
    "load": "formats.reading",
    "load_all": "formats.reading",
    "read_spaces": "formats.geometry.read",
    "row_rules": "assembly.rows",
    "save": "formats.writing.save",
    "table": "tables",
    "tensor_by_element": "assembly.patch",
    "tensor_product": "assembly.tensor",
    "trace": "solver.trace",
    "validate": "validating",
}

keep_old_modules()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "plot":
            return import_module("hpquad.plot")
        if name not in _HOMES:
            raise AttributeError(f"module 'hpquad' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"hpquad.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return list(__all__)
