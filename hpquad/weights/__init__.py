"""Weight functions: what users give, and the integrals of the B-splines against them."""

from hpquad.weights.weight import Weight, as_weight, remark_on_samples

__all__ = ["Weight", "as_weight", "remark_on_samples"]
