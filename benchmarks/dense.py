"""What a user would write without hpquad: `mpmath.findroot` with an exact, dense Jacobian."""

from typing import Any

import mpmath
from oracle.independent import splines_at


def findroot_rule(degree: int, knots: Any, nodes: Any, weights: Any, digits: int) -> list[Any]:
    """Refine a double-precision rule. Returns the nodes and then the weights."""
    with mpmath.workdps(digits):
        t = [mpmath.mpf(knot.numerator) / knot.denominator for knot in knots]
        size, count = len(t) - degree - 1, len(nodes)

        def residual(*unknowns: Any) -> list[Any]:
            sums = [(t[i] - t[i + degree + 1]) / (degree + 1) for i in range(size)]
            for x, w in zip(unknowns[:count], unknowns[count:], strict=True):
                for i, value in splines_at(degree, t, x).items():
                    sums[i] += w * value
            return sums

        def jacobian(*unknowns: Any) -> Any:
            matrix = mpmath.zeros(size)
            for j, (x, w) in enumerate(zip(unknowns[:count], unknowns[count:], strict=True)):
                for i, value in splines_at(degree, t, x).items():
                    matrix[i, count + j] = value
                for i, value in splines_at(degree - 1, t[1:-1], x).items():
                    slope = w * degree * value / (t[i + degree + 1] - t[i + 1])
                    matrix[i, j] -= slope
                    matrix[i + 1, j] += slope
            return matrix

        return list(mpmath.findroot(residual, [*nodes, *weights], J=jacobian, maxsteps=30))
