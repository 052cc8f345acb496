"""A branching process: its events, its model file and its Kolmogorov equations."""
