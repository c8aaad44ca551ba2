"""The exact values of limbs."""

from gmpy2 import mpq

from hpquad.numerics.exact import objects


def exact(limbs):
    """Add up the doubles themselves, so that no conversion of the class is trusted."""
    columns = limbs.limbs.reshape(len(limbs.limbs), -1).T.tolist()
    return objects(sum(map(mpq, column)) * mpq(2) ** limbs.exponent for column in columns)
