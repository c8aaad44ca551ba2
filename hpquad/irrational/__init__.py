"""Ends and knots such as 2*pi: kept exactly, and stood in for by long rationals."""
