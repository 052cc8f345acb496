"""The parts of the Riccati solver. Start reading at `derive.riccati`, which has the method.

`charts` finds variables in which v'' = r v is rational, and `poles` reads off its singular points.
`liouvillian` and `special` write down a `basis` for each equation that is recognised. `region`
knows the interval on which a solution must hold, and with `singularities`, whether a formula meets
a branch cut there.

`schwarz` has the elementary cases of Gauss's equation, and `integration` the antiderivatives.
`bernoulli` turns one more kind of equation into a linear one.

`moebius` holds all solutions of an `equation`, `fitting` writes one as a formula, and `tidying`
rewrites it. `ranking` puts the `candidates` in order, `provisos` lists the parameters at which a
formula fails, and `derivation` tells how it was found.
"""
