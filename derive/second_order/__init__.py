"""The parts of the Riccati solver: real solutions of v'' = r(t) v in known functions.

`charts` finds variables in which r is rational, and `poles` reads off its singular points. By them,
`liouvillian` and `special` recognise the equation and give a `basis`. `region` knows the interval
on which a solution must hold, and whether a formula meets a branch cut there. `forms` turns a basis
into solutions of the Riccati equation, and `derivation` tells how.
"""
