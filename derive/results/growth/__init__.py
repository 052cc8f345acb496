"""How a process grows in the long run, and whether it lasts.

malthus       the largest Perron root among the classes, and the vectors that go with it
reproduction  the next-generation matrix, whose largest root is R0
oscillation   the complex eigenvalues, and the period in generations
long_run      all of these and the chance of surviving as one result, which `growth_page` writes
"""

from derive.results.growth.long_run import growth

__all__ = ["growth"]
