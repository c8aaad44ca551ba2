"""What the tests and the benchmarks hold hpquad against: independent checks, and seeded cases."""
