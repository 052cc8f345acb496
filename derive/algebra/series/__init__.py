"""Asymptotic series that know their remainder: `powers` holds them, and `composite` finds them."""
