"""The measures of the commands that read users' files."""

import random
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from oracle.geometry_files import WRITERS
from oracle.source_tables import LAYOUTS, numbers, random_source
from timing import Measure, in_turn, python

import hpquad


def measures() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as name:
        yield from _audit(Path(name))
        yield from _geometry(Path(name))


def _audit(folder: Path) -> Iterator[Measure]:
    rules = (numbers(2 * points - 1, 1, None, (-1, 1)) for points in range(4, 16))
    texts = (LAYOUTS[0](*([f"{value:.30f}" for value in c] for c in rule)) for rule in rules)
    (folder / "dozen.c").write_text("".join(texts))
    assert len(hpquad.audit(folder / "dozen.c").rules) == 12
    audit = python("-m", "hpquad", "audit", str(folder / "dozen.c"))
    rule = python("-m", "hpquad", "rule", "--degree", "3", "--elements", "5")
    name = "A first `hpquad audit` of a dozen rules over `hpquad rule` for a small one"
    yield Measure(name, in_turn(audit, rule, 3), 5)

    text = "\n".join(random_source(random.Random(seed))[0] for seed in range(10)) + "\n"
    (folder / "once.c").write_text(text)
    (folder / "ten.c").write_text(text * 10)
    audits = (partial(hpquad.audit, folder / file) for file in ("ten.c", "once.c"))
    yield Measure("`audit` of ten times the source, in a warm process", in_turn(*audits, 3), 13)


def _geometry(folder: Path) -> Iterator[Measure]:
    """Grow a file once by its patches, and once by the elements of one patch."""
    worst = 0.0
    for write in WRITERS.values():
        for sizes in ([(1000, 5), (100, 5)], [(1, 20_000), (1, 2_000)]):
            for name, (patches, elements) in zip("ab", sizes, strict=True):
                knots = [0, 0, *(f"{i / elements}" for i in range(elements + 1)), 1, 1]
                (folder / name).write_text(write([[(2, knots), (1, [0, 0, 1, 1])]] * patches))
            reads = (partial(hpquad.read_spaces, folder / name) for name in "ab")
            worst = max(worst, in_turn(*reads, 5))
    yield Measure("`read_spaces` of ten times the file, the worst of four formats", worst, 13)


if __name__ == "__main__":
    for measure in measures():
        print(" | ".join(measure.cells()))
