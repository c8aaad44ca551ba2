"""A rule in the form that a solver of differential equations takes."""
