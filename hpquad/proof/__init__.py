"""Proves the digits of a rule. ``docs/method.md`` states the theorem."""
