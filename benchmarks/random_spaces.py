"""Solves and proves seeded random spaces, and checks every digit.

    python benchmarks/random_spaces.py [--count 2000] [--digits 50]

Each rule must pass the independent exactness check, have the fewest nodes, and
print the same digits as a run at twice the precision. Its proved boxes must hold that run's values.
"""

import argparse
import random
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

from independent import rule_error

import hpquad


class Outcome(NamedTuple):
    seed: int
    fault: str | None
    unproved: str | None


def random_space(
    seed: int, degrees: int = 16, elements: int = 60
) -> tuple[hpquad.SplineSpace, Any]:
    """Return a space and its fixed ends."""
    rng = random.Random(seed)
    degree, count = rng.randint(0, degrees), rng.randint(1, elements)
    decades = rng.choice([0, 1, 3, 10, 20])
    lengths = [Fraction(f"{10 ** -rng.uniform(0, decades):.3e}") for _ in range(count)]
    highest = rng.choice([1, max(degree, 1), degree + 1, rng.randint(1, degree + 1)])
    counts = [rng.randint(1, highest) for _ in range(count - 1)]
    if rng.random() < 0.2:
        counts = [highest] * (count - 1)
    if rng.random() < 0.2:
        lengths = [lengths[min(i, count - 1 - i)] for i in range(count)]
        counts = [counts[min(i, count - 2 - i)] for i in range(count - 1)]
    start = rng.choice([0, 0, -1, Fraction(1, 3), -sum(lengths) / 2])
    space = hpquad.SplineSpace.from_breakpoints(degree, accumulate(lengths, initial=start), counts)
    return space, rng.choice([None, None, None, "left", "right", "both"])


def fewest_nodes(space: hpquad.SplineSpace, fixed: Any) -> int:
    sizes = [space.degree + 1]
    for multiplicity in space.multiplicities:
        if multiplicity > space.degree:
            sizes.append(0)
        sizes[-1] += multiplicity
    sizes[0] += fixed in ("left", "both")
    sizes[-1] += fixed in ("right", "both")
    return sum((size + 1) // 2 for size in sizes)


def fault_of(rule: hpquad.Rule, finer: hpquad.Rule) -> str | None:
    space = rule.space
    if not rule_error(rule) <= Decimal(10) ** -rule.dps:
        return "not exact"
    if len(rule) != fewest_nodes(space, rule.fixed) or min(rule.weights) <= 0:
        return "not Gaussian"
    if rule != hpquad.Rule(space, finer.nodes, finer.weights, rule.dps, fixed=rule.fixed):
        return "a digit differs from the run at twice the precision"
    if any((a != b).any() for a, b in zip(rule.to_numpy(), finer.to_numpy(), strict=True)):
        return "a double differs from the run at twice the precision"
    return None


def check(seed: int, digits: int, degrees: int = 16, elements: int = 60) -> Outcome:
    space, fixed = random_space(seed, degrees, elements)
    try:
        rule, finer = (hpquad.gauss(space, dps, fixed=fixed) for dps in (digits, 2 * digits))
    except hpquad.HpquadError as error:
        return Outcome(seed, str(error), "no rule")
    certificate, fault = hpquad.certify(rule), fault_of(rule, finer)
    boxes = zip(certificate.nodes + certificate.weights, finer.nodes + finer.weights, strict=False)
    if not all(low <= value <= high for (low, high), value in boxes):
        fault = "a box misses the run at twice the precision"
    return Outcome(seed, fault, certificate.reason)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--digits", type=int, default=50)
    options, began = parser.parse_args(), time.perf_counter()
    solved = proved = 0
    with ProcessPoolExecutor() as pool:
        for seed, fault, unproved in pool.map(
            partial(check, digits=options.digits), range(options.count), chunksize=10
        ):
            solved, proved = solved + (not fault), proved + (not unproved)
            if fault or unproved:
                print(f"seed {seed}, {random_space(seed)}: {fault or unproved}", flush=True)
    print(
        f"{options.count} spaces at {options.digits} digits: {solved} right, {proved} proved"
        f" ({time.perf_counter() - began:.0f} s)"
    )
    return int(solved < options.count or proved < 0.99 * options.count)


if __name__ == "__main__":
    sys.exit(main())
