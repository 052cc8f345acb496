"""Series with their remainders: `powers` and `transseries` hold them, `composite` finds them."""
