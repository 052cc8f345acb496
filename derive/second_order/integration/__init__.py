"""Antiderivatives by the methods of a first course in calculus. `antiderivatives` tries them all.

`substitutions` lead to the three kinds of integrand that `rational_parts` reduces: a rational
function, alone or times an exponential or a square root. What is not elementary may be one of the
`incomplete` Gamma and Beta functions.
"""
