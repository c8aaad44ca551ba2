"""B-splines and their knots: what a `SplineSpace` is made of."""
