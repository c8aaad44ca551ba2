"""Solves and proves seeded random spaces, and checks every digit.

    python benchmarks/random_spaces.py [--kind KIND] [--first-seed 0] [--count N]

`oracle.random_spaces` says what is checked. The tests run a sample.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from oracle.random_cases import KINDS
from oracle.random_spaces import check

COUNTS = {"plain": 20_000, "mild": 1_000, "high": 300, "weighted": 2_000, "periodic": 2_000}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kind", choices=KINDS, default="plain")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--count", type=int, help=f"by default {COUNTS}")
    parser.add_argument("--digits", type=int, default=50)
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    options = parser.parse_args()
    count = COUNTS[options.kind] if options.count is None else options.count
    seeds = range(options.first_seed, options.first_seed + count)
    failures, began = 0, time.perf_counter()
    with ProcessPoolExecutor(options.jobs) as pool:
        faults = pool.map(partial(check, kind=options.kind, digits=options.digits), seeds)
        for seed, fault in zip(seeds, faults, strict=True):
            if fault:
                failures += 1
                print(f"seed {seed}, {KINDS[options.kind](seed)}: {fault}", flush=True)
    print(
        f"{count} {options.kind} spaces from seed {options.first_seed} at {options.digits} digits:"
        f" {count - failures} right and proved ({time.perf_counter() - began:.0f} s)"
    )
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
