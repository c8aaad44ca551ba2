"""Error bounds from Peano's kernel."""
