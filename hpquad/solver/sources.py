"""Known rules from which a trace can start."""

from typing import Any

import numpy as np
from gmpy2 import mpq

from hpquad.errors import InputError, quoted
from hpquad.numerics.exact import Array, Computed, objects
from hpquad.problem import pose
from hpquad.rule import Rule, nodes_of, problem_of, weights_of
from hpquad.solver.arithmetic import Arithmetic
from hpquad.solver.scout import find
from hpquad.solver.system import Guess
from hpquad.space import mesh_of
from hpquad.splines.mesh import Mesh, uniform_mesh


def source_mesh(source: Any, target: Mesh) -> Mesh:
    """Return the source's knots on the target's interval, or say which source would fit."""
    degree = target.degree
    size = target.dimension
    ends = (target.start, target.end)
    fitting = ['"nikolov"'] * (degree == 3) + ['"legendre"'] * _fits_legendre(target)
    default = "" if degree == 3 else "None (equal elements), "
    advice = (
        f"For degree {degree} and dimension {size}, the source can be "
        + "".join(f"{name}, " for name in fitting)
        + f"{default}or a Rule of that degree and dimension"
    )
    if isinstance(source, Rule):
        mesh = mesh_of(source.space)
        if (mesh.degree, mesh.dimension) != (degree, size):
            fault = f"has degree {mesh.degree} and dimension {mesh.dimension}"
        elif mesh.periodic:
            fault = "is periodic"
        elif source.fixed or source.weight is not None:
            fault = "has a fixed end or a weight function"
        elif 2 * len(source) != size or problem_of(source).enlarged:
            fault = f"is no Gaussian rule of {size // 2} free nodes"
        else:
            return mesh.mapped(*ends)
        raise InputError(f"the source rule {fault}. {advice}")
    if source is None:
        return uniform_mesh(degree, size - degree, 1, *ends)
    if not isinstance(source, str) or f'"{source}"' not in fitting:
        reasons = {
            "nikolov": "Nikolov's rule is for cubics",
            "legendre": "element-wise Gauss needs an odd degree d, and a dimension k(d + 1)",
        }
        raise InputError(
            f"{reasons.get(str(source), f'unknown source {quoted(source)}')}. {advice}"
        )
    if source == "nikolov":
        return uniform_mesh(3, size // 2 - 1, 2, *ends)
    return uniform_mesh(degree, size // (degree + 1), degree + 1, *ends)


def source_rule(source: Any, mesh: Mesh, arithmetic: Arithmetic) -> Guess:
    """Return the source's rule on its `source_mesh`."""
    elements = len(mesh.breaks) - 1
    if source is None:
        return find(mesh, pose(mesh).layout, arithmetic).guess
    if isinstance(source, Rule):
        own = mesh_of(source.space)
        nodes, weights = arithmetic.array(nodes_of(source)), arithmetic.array(weights_of(source))
        nodes = nodes - arithmetic.number(own.start)
        length = own.end - own.start
    elif source == "nikolov":
        nodes, weights = nikolov(elements, arithmetic.number(1))
        length = mpq(elements)
    else:
        nodes, weights = _legendre(mesh.degree, elements, arithmetic)
        length = mpq(elements)
    ratio = arithmetic.number((mesh.end - mesh.start) / length)
    return Guess(nodes * ratio + arithmetic.number(mesh.start), weights * ratio)


def nikolov(elements: int, one: Computed) -> tuple[Array, Array]:
    """Return Nikolov's rule for C1 cubics on unit elements, in the arithmetic of ``one``.

    From the boundary inward, each element holds one node. Two B-splines end with that element, and
    what is left of their integrals says what the node must give for the Bernstein polynomials
    (1 - u)**3 and 3u(1 - u)**2: call that p and q. The middle closes by symmetry.
    """
    p = q = one / 4
    nodes, weights = [], []
    for k in range(elements // 2):
        u = q / (q + 3 * p)
        weight = p / (1 - u) ** 3
        nodes.append(k + u)
        weights.append(weight)
        q = 3 * weight * u**2 * (1 - u)
        p = 1 - 2 * q - weight * u**3
    if elements % 2:  # two nodes share the middle element, at u and 1 - u
        product = q / (3 * (p + q))
        nodes.append(elements // 2 + 2 * product / (1 + (1 - 4 * product) ** (one / 2)))
        weights.append(p + q)
    # On an even mesh, one node sits on the middle knot.
    middle = [] if elements % 2 else [(one * elements / 2, p - weight * u**3)]
    half = list(zip(nodes, weights, strict=True))
    pairs = half + middle + [(elements - node, weight) for node, weight in half[::-1]]
    return objects(node for node, _ in pairs), objects(weight for _, weight in pairs)


def _fits_legendre(target: Mesh) -> bool:
    return target.degree % 2 == 1 and target.dimension % (target.degree + 1) == 0


def _legendre(degree: int, elements: int, arithmetic: Arithmetic) -> tuple[Array, Array]:
    element = uniform_mesh(degree, 1, 1, mpq(0), mpq(1))
    nodes, weights = find(element, pose(element).layout, arithmetic).guess
    return np.concatenate([nodes + k for k in range(elements)]), np.tile(weights, elements)
