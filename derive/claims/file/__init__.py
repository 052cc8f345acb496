"""The claims file: what it may hold, what its symbols mean, and the equations it points at."""
