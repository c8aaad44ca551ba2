"""Finds the known rules that stand in source files, by their values alone.

Read `literals`, `anchors`, `runs`, `orders`, `tables`, `search` and `verdicts` in this order.
The package is not called ``audit``, since importing it would then hide the function of that name.
"""
