"""Recomputes the results of Bartoň and Calo, and sets them beside the printed ones.

M. Bartoň and V. M. Calo, "Gaussian quadrature for splines via homotopy continuation: rules for C²
cubic splines". The printed values below are only ever compared against.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, permutations
from typing import NamedTuple

from gmpy2 import mpq

from hpquad import progress
from hpquad.numerics.digits import fixed_point, leading_exponent, power_of_ten, significant
from hpquad.numerics.exact import Exact, to_exact
from hpquad.rule import Rule, nodes_of, weights_of
from hpquad.solver.gauss import gauss
from hpquad.solver.trace import trace
from hpquad.space import SplineSpace, mesh_of

# For each N, the first half of the rule: node, weight, node, weight, ...
TABLE_1 = {
    3: "0.1086264370680297 0.2720231005023455 0.5 0.4559537989953090",
    5: "0.0669578918742195 0.1698605936669416 0.3275898516368645 0.3301394063330584",
    7: """0.0479188107803577 0.1216810800700958 0.2358921494969001 0.2408185184939348
          0.5 0.2750008028719389""",
    9: """0.0372757529111283 0.0946622477445919 0.1835904624135774 0.1876252194189693
          0.3904233866079767 0.2177125328364388""",
    11: """0.0304987043023585 0.0774523185174377 0.1502181009517147 0.1535325192913209
           0.3195393932155687 0.1783894870783702 0.5 0.1812513502257421""",
    39: """0.0086022074347388 0.0218455595269063 0.0423693959303822 0.0433045545577068
           0.0901289847662636 0.0503213631747089 0.1410569521267253 0.0512021143533085
           0.1923101843694322 0.0512756766459810 0.2435899416018961 0.0512815446928528
           0.2948718106031808 0.0512820110347811 0.3461538474036372 0.0512820480845737
           0.3974358975351839 0.0512820510280155 0.4487179487257872 0.0512820512617426
           0.5 0.0512820512788446""",
}
# For N = 5 and each order of the knots, in the same form.
_FIRST_THREE = """0.06695789187421950918 0.16986059366694164265
                  0.32758985163686446374 0.33013940633305835725"""
TABLE_2 = {
    (1, 2, 3, 4): _FIRST_THREE,
    (1, 2, 4, 3): _FIRST_THREE,
    (1, 4, 2, 3): _FIRST_THREE,
    (2, 3, 4, 1): """0.06695789187421950915 0.16986059366694164265
                     0.32758985163686446341 0.33013940633305835787""",
    (4, 1, 3, 2): """0.06695789187421950915 0.16986059366694164265
                     0.32758985163686446342 0.33013940633305835721""",
}
# The paper shows this time only in a figure. The value is from an independent computation.
_FIRST_CROSSING = "0.1278947939"


class Claim(NamedTuple):
    statement: str
    holds: bool
    rows: Sequence[tuple[str, ...]] = ()  # the evidence, the first row being its header


def claims() -> Iterator[Claim]:
    yield from _table_1()
    yield from _table_2()
    yield from _other_results()


def shrinking_space(ratio: int) -> SplineSpace:
    """Return the C1 cubics on six elements of [0, 1] that shrink towards the centre."""
    lengths = [ratio**k for k in (2, 1, 0, 0, 1, 2)]
    breakpoints = [mpq(x, sum(lengths)) for x in accumulate(lengths, initial=0)]
    return SplineSpace.from_breakpoints(3, breakpoints, 2)


def _table_1() -> Iterator[Claim]:
    rules = {n: trace(SplineSpace.uniform(3, n), 20).rule for n in TABLE_1}
    rows, error = _compared({f"N = {n}": (rules[n], TABLE_1[n]) for n in TABLE_1}, 16)
    yield Claim("Table 1 is matched within 1e-16", error <= power_of_ten(-16), rows)
    patterns = {n: rule.nodal_pattern for n, rule in rules.items()}
    yield Claim(
        "The nodal pattern is (1, 1, 0, 1, 0, ..., 1, 1)",
        all(found == (1, *[1, 0] * (n // 2 - 1), 1, 1) for n, found in patterns.items()),
        [
            ("N", "nodes in each element"),
            *((str(n), "".join(map(str, p))) for n, p in patterns.items()),
        ],
    )
    gaps = [abs(mpq(weight) - mpq(2, 39)) for weight in weights_of(rules[39])[:11]]
    yield Claim(
        "For N = 39 the inner weights approach 2/39, as in the half-point rule",
        all(a > b for a, b in pairwise(gaps)) and gaps[-1] < power_of_ten(-11),
        [
            ("i", "distance"),
            *((str(i), significant(g, 2, scientific=True)) for i, g in enumerate(gaps, 1)),
        ],
    )


def _table_2() -> Iterator[Claim]:
    space = SplineSpace.uniform(3, 5)
    orders = list(permutations(range(1, 5)))
    rules = {}
    for order in progress.each("tracing the 24 orders", orders):
        with progress.listening(None):
            rules[order] = trace(space, 20, path=order).rule
    run = trace(space, 20)
    true = _half(gauss(space, 50), 20)
    yield Claim(
        "For N = 5 the geodesic and all 24 edge orders give the same, true, 20 decimals",
        all(_half(rule, 20) == true for rule in [run.rule, *rules.values()]),
    )
    rows, error = _compared({str(path): (rules[path], TABLE_2[path]) for path in TABLE_2}, 20)
    yield Claim(
        "Table 2 is matched within 1e-18; the paper's last two decimals differ",
        error <= power_of_ten(-18),
        rows,
    )
    first = run.crossings[0]
    time = fixed_point(to_exact(first.t), 10)
    yield Claim(
        f"On that geodesic node {first.node} crosses knot {first.knot} at t = {time}",
        (first.node, first.knot, time) == (2, 2, _FIRST_CROSSING),
    )


def _other_results() -> Iterator[Claim]:
    space = SplineSpace.uniform(3, 9)
    yield Claim(
        "For N = 9 Nikolov's rule and element-wise Gauss lead to the same 20 digits",
        trace(space, 20, source="nikolov").rule == trace(space, 20, source="legendre").rule,
    )
    runs = {ratio: trace(shrinking_space(ratio), 20) for ratio in (2, 3, 4)}
    ends = {
        q: (mpq(nodes_of(run.rule)[1]), mesh_of(run.rule.space).breaks[1])
        for q, run in runs.items()
    }
    yield Claim(
        "On the C1 meshes that shrink towards the centre, node 2 ends in the first element",
        all(node < knot for node, knot in ends.values()),
        [("q", "node 2", "first knot")]
        + [(str(q), *(fixed_point(x, 16) for x in pair)) for q, pair in ends.items()],
    )


def _half(rule: Rule, decimals: int) -> list[str]:
    return [fixed_point(value, decimals) for value in _entries(rule)]


def _entries(rule: Rule) -> list[Exact]:
    pairs = list(zip(nodes_of(rule), weights_of(rule), strict=True))[: (len(rule) + 1) // 2]
    return [mpq(value) for pair in pairs for value in pair]


def _compared(
    cases: dict[str, tuple[Rule, str]], decimals: int
) -> tuple[list[tuple[str, ...]], Exact]:
    """Return the rows that compare each rule with its printed values, and the largest error."""
    rows: list[tuple[str, ...]] = [("", "entry", "hpquad", "paper", "decimals that agree")]
    worst = mpq(0)
    for name, (rule, printed) in cases.items():
        for i, (value, text) in enumerate(zip(_entries(rule), printed.split(), strict=True)):
            error = abs(value - to_exact(text))
            agree = min(-leading_exponent(2 * error) - 1, decimals) if error else decimals
            entry = f"{'weight' if i % 2 else 'node'} {i // 2 + 1}"
            rows.append((name * (not i), entry, fixed_point(value, decimals), text, str(agree)))
            worst = max(worst, error)
    return rows, worst
