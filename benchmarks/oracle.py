"""Stands in for the package `tests/oracle`, which a script in this folder could not import."""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parent.parent / "tests" / "oracle")]
