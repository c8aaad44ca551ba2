"""Finds rules: one system, one Newton iteration and one tracer, in several arithmetics."""
