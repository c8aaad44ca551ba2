"""Writes rules as tables, data files and source code. The same input gives the same bytes."""
