"""Checks other people's rules, down to the mistyped entry."""
