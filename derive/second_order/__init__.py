"""The parts of the Riccati solver: real solutions of v'' = r(t) v in known functions.

`equation` turns a Riccati equation into that form. `charts` finds variables in which r is rational,
and `poles` reads off its singular points. By them, `liouvillian` and `special` recognise the
equation and give a `basis`, and `search` puts the bases in order. `region` knows the interval on
which a solution must hold, and with `singularities`, whether a formula meets a branch cut there.

`forms` turns a basis into all solutions of the Riccati equation, and `fitting` picks one. It is
rewritten by `tidying`, and then proved by `substitution`. `provisos` lists the parameters at which
it fails, and `derivation` tells how it was found.
"""
