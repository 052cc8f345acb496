"""Exact arithmetic with algebraic functions of the parameters. Start at `field`."""
