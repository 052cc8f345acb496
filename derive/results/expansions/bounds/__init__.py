"""Expansions with a proved remainder. docs/proofs.md has the whole argument.

Nothing that dominant balance returns is trusted: its series are put back into the equations.

    bounding       from a problem to its result: how long the curves are
    proving        from the curves to the constant: where they start
    funnels        the theorem: a class stays between two curves whose defects have opposite signs
    given_starts   the classes whose curves hold no free constant, though a mode is slow
    curves         what dominant balance proposes for each unknown
    ball_curves    the same derived again in balls, where a coefficient has no formula
    late_sums      exact terms with a bounded rest, for all late times
    monomials      exponentials times powers times logarithms, and the supremum of their ratio
    exact_balls    from the engine's exact numbers to balls
    early_times    the remainder from the time asked until the curves start
    suprema        the least constant, by branch and bound
    certificates   what the proof found, rounded to the safe side
    proposition    the result, and its proof in print
"""
