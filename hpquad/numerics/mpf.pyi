"""mpmath ships no types, so this tells a type checker what its numbers do."""

from fractions import Fraction
from typing import Any, SupportsFloat, overload

class Mpf:
    """A plain ``mpmath.mpf``."""

    _mpf_: tuple[int, int, int, int]
    man: int
    exp: int
    def __float__(self) -> float: ...
    def __int__(self) -> int: ...
    def __abs__(self) -> Mpf: ...
    __neg__ = __pos__ = __abs__
    def __eq__(self, other: object, /) -> bool: ...
    def __lt__(self, other: SupportsFloat, /) -> bool: ...
    __le__ = __gt__ = __ge__ = __lt__
    @overload
    def __add__(self, other: Mpf | Fraction | float, /) -> Mpf: ...
    @overload
    def __add__(self, other: object, /) -> Any: ...  # such as an array, or a complex number
    __sub__ = __mul__ = __truediv__ = __mod__ = __pow__ = __add__
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rmod__ = __rpow__ = __add__
    def sqrt(self) -> Mpf: ...
