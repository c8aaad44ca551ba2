"""Reads the spline spaces of geometry files. Control points are counted, and not kept."""
