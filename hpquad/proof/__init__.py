"""Proves the digits of a rule. ``docs/proof.md`` states the theorem."""
