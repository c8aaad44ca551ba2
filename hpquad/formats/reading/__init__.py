"""Reads rules and lists of numbers from files as people have them. Digits stay text throughout."""

from hpquad.formats.reading.read import load, load_all, read_list, read_tables, read_weight
from hpquad.formats.reading.table import RawTable

__all__ = ["RawTable", "load", "load_all", "read_list", "read_tables", "read_weight"]
