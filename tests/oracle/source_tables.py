"""Writes seeded rules into source code as people lay them out, and mistypes one digit.

    PYTHONPATH=tests python -m oracle.source_tables [--count 2000]

Each text must pass an audit as it is. With the typo, the audit must name that number alone and give
its digits back. The tests run a sample.
"""

import argparse
import random
import re
import sys
import tempfile
from collections.abc import Callable
from decimal import Decimal, localcontext
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import hpquad
from oracle.independent import fraction

Columns = tuple[list[str], list[str]]
_LONG = re.compile(r"(?<![\w.])([0-9]*\.[0-9]{5}[0-9 ]*[0-9])(?:[eED][+-][0-9]+)?")


class Typo(NamedTuple):
    text: str
    line: int
    column: int
    given: str
    correct: str


@cache
def numbers(degree: int, elements: int, continuity: Any, interval: Any, **problem: Any) -> list:
    space = hpquad.SplineSpace.uniform(degree, elements, continuity, interval)
    rule = hpquad.gauss(space, 60, **problem)
    with localcontext(prec=60):
        values = (map(fraction, column) for column in (rule.nodes, rule.weights))
        return [[Decimal(q.numerator) / q.denominator for q in column] for column in values]


def random_rule(rng: random.Random) -> tuple[list, bool]:
    """Return the nodes and weights, and whether they are symmetric."""
    kind = rng.choice(["legendre", "legendre", "lobatto", "radau", "log", "spline", "spline"])
    interval = rng.choice([(-1, 1), (-1, 1), (0, 1)])
    if kind == "spline":
        degree, elements = rng.randint(3, 8), rng.randint(3, 14)
        interval = rng.choice([(0, 1), (0, 1), (-1, 1), (0, elements)])
        return numbers(degree, elements, rng.randint(1 + degree % 2, degree - 1), interval), True
    points = rng.choice([rng.randint(6, 12), rng.randint(6, 40)])
    if kind == "log":
        return numbers(2 * (points % 6) + 5, 1, None, (0, 1), weight="-log(x)"), False
    fixed = {"legendre": None, "lobatto": "both", "radau": rng.choice(["left", "right"])}[kind]
    degree = 2 * points - 1 - {None: 0, "both": 2}.get(fixed, 1)
    return numbers(degree, 1, None, interval, fixed=fixed), kind != "radau"


def random_notation(rng: random.Random) -> Callable[[Decimal], str]:
    places = rng.choice([12, 14, 20, 25, 30, 36, 45])
    return rng.choice(
        [
            lambda v: f"{v:.{places}f}",
            lambda v: f"{v:.{places}f}L".replace("0.", ".", abs(v) < 1),
            lambda v: f"{v or 0.0:.{places}e}",
            lambda v: f"{v or 0.0:.{places}E}".replace("E", "D"),
            lambda v: re.sub(r"([0-9]{5})(?=[0-9])", r"\1 ", f"{v:.25f}") + "D+00",
            lambda v: repr(float(v)),
            lambda v: f"{float(v):.17g}",
            lambda v: f"{float(v):.18e}",
            lambda v: f"{v:.16f}_dp",
        ]
    )


def _arrays(x: list[str], w: list[str]) -> str:
    return f"double x[] = {{{', '.join(x)}}};\ndouble w[] = {{{', '.join(w)}}};\n"


def _weights_first(x: list[str], w: list[str]) -> str:
    return "".join(
        f"{name} = [\n    " + ",\n    ".join(c) + "]\n" for name, c in (("w", w), ("x", x))
    )


def _rows(x: list[str], w: list[str]) -> str:
    return "".join(f"  {{ {a}, {b} }},  // point\r\n" for a, b in zip(x, w, strict=True))


def _assignments(x: list[str], w: list[str]) -> str:
    rows = enumerate(zip(x, w, strict=True))
    return "".join(f"\tw({i}) = Q({b}); ξ({i}) = real({a})\n" for i, (a, b) in rows)


def _stream(x: list[str], w: list[str]) -> str:
    return f"case {len(x)}: x << {', '.join(x)};\n w << {', '.join(w)};".replace(" -", " - ")


LAYOUTS = [_arrays, _weights_first, _rows, _assignments, _stream]


def random_source(rng: random.Random) -> tuple[str, int]:
    """Return a text, and the number of rules in it."""
    notation, count = random_notation(rng), rng.randint(1, 3)
    layout = rng.choice(LAYOUTS)
    parts, used = ["# version 1.2.3456789\npi = 3.14159265358979323846\n"], []
    while len(used) < count:
        columns, symmetric = random_rule(rng)
        if columns[1] in used:
            continue
        used.append(columns[1])
        size = len(columns[0])
        halves = [slice((size + 1) // 2), slice(size // 2, None)] * (symmetric and size > 7)
        rows, order = rng.choice([slice(None), slice(None), *halves]), rng.choice([1, 1, -1])
        parts.append(layout(*([notation(v) for v in c[rows][::order]] for c in columns)))
        parts.append(rng.choice(["\n", f"\nscale = {rng.random():.15f};\n"]))
    return "".join(parts).rstrip(), count


def mistyped(rng: random.Random, text: str) -> Typo:
    """Change one digit of an entry, by more than the tolerance of its notation."""
    entries = [
        match
        for match in _LONG.finditer(text)
        if len(match[1].replace(" ", "").strip("0.")) > 10
        and not re.search(r"(pi|scale) = $", text[: match.start()])
    ]
    match = rng.choice(entries)
    places = [i for i in range(match.start(), match.end(1)) if text[i].isdigit()]
    leading = next(k for k, i in enumerate(places) if text[i] != "0")
    last = 10 if 15 <= len(places) <= 20 else len(places) - leading - 2
    place = rng.choice(places[leading:][:last])
    digit = rng.choice([d for d in "123456789" if d != text[place]])
    changed = text[:place] + digit + text[place + 1 :]
    line, column = text.count("\n", 0, place) + 1, match.start() - text.rfind("\n", 0, place)
    return Typo(changed, line, column, changed[match.start() : match.end()], match[0])


def fault(seed: int, path: Path) -> str | None:
    """Leave the mistyped text at ``path``, and say what the audit got wrong."""
    rng = random.Random(seed)
    text, count = random_source(rng)
    path.write_bytes(text.encode())
    clean = hpquad.audit(path)
    if clean.findings or len(clean.rules) != count:
        return f"as it is, with {count} rules: {clean}"
    typo = mistyped(rng, text)
    path.write_bytes(typo.text.encode())
    found = hpquad.audit(path)
    if [(f.line, f.column, f.given, f.correct) for f in found.findings] != [typo[1:]]:
        return f"with the typo {typo[1:]}: {found}"
    return None


def run_seeds(check: Callable[[int, Path], str | None], description: str) -> int:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--count", type=int, default=2000)
    count, failed = parser.parse_args().count, 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            if message := check(seed, Path(folder) / "tables.txt"):
                failed += 1
                print(f"seed {seed}, {message}\n", flush=True)
    print(f"{count - failed} of {count} texts were judged rightly")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(run_seeds(fault, __doc__))
