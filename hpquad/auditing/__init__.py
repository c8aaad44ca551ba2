"""Finds the known rules that stand in source files, by their values alone.

Read `literals`, `known`, `catalogue`, `sightings`, `recognition` and `judgement` in this order.
The package is not called ``audit``, since importing it would then hide the function of that name.
"""
