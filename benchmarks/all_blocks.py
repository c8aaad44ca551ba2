"""Compares the blocks of every space up to degree 10 with `gauss`, digit for digit.

    python benchmarks/all_blocks.py [--jobs N]

Each is tried at 16 and at 34 digits, on every number of elements up to twice the blocks' length,
and on 1,000 to 1,003.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

from oracle.all_blocks import disagreements

SPACES = [(degree, continuity) for degree in range(11) for continuity in range(-1, degree)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    cases = [(*space, dps) for dps in (16, 34) for space in SPACES]
    failures = 0
    with ProcessPoolExecutor(parser.parse_args().jobs) as pool:
        results = pool.map(disagreements, *zip(*cases, strict=True))
        for case, wrong in zip(cases, results, strict=True):
            if wrong:
                failures += 1
                print("degree {}, C{}, {} digits: differs on".format(*case), wrong, flush=True)
    print(f"{len(cases) - failures} of {len(cases)} sets of blocks agree with gauss")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
