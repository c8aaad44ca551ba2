"""Optimal (Gaussian) quadrature rules for spline spaces, to any number of digits.

Only the names in ``__all__`` and the functions of ``hpquad.plot`` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hpquad._version import __version__
from hpquad.errors import HpquadError, HpquadWarning, InputError, SolveError

if TYPE_CHECKING:
    from hpquad.proof.certificate import Certificate, certify
    from hpquad.rule import Rule, tensor_product
    from hpquad.solver.gauss import gauss
    from hpquad.solver.trace import Trace, trace
    from hpquad.space import SplineSpace

__all__ = [
    "Certificate",
    "HpquadError",
    "HpquadWarning",
    "InputError",
    "Rule",
    "SolveError",
    "SplineSpace",
    "Trace",
    "__version__",
    "certify",
    "gauss",
    "tensor_product",
    "trace",
]

# Imported on first use, so that the command line can print its help without NumPy or sympy.
_HOMES = {
    "Certificate": "proof.certificate",
    "Rule": "rule",
    "SplineSpace": "space",
    "Trace": "solver.trace",
    "certify": "proof.certificate",
    "gauss": "solver.gauss",
    "tensor_product": "rule",
    "trace": "solver.trace",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'hpquad' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"hpquad.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return list(__all__)
