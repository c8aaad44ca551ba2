"""Exact numbers in, correctly rounded digits out, and intervals."""
