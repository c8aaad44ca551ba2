"""The type of the numbers that users get. Type checkers read ``mpf.pyi`` in place of this file."""

from mpmath import mpf as Mpf

__all__ = ["Mpf"]
