"""Numbers that are proved: a solution is computed first, and verified afterwards in balls.

Nothing that the flow returns is trusted. docs/proofs.md has the whole argument.

    certified     survival, arrival and the law of a count, as narrow as the digits ask
    marching      from t = 0 to the times asked, by steps of three kinds
    first_step    Taylor's series, which leaves every chance that can be positive so
    tubes         the theorem: a curve with a small relative defect stays close to the solution
    chebyshev     bounds of a polynomial, and of an analytic function from its samples
    final_values  the limit of a chance at t = inf
    final_laws    the same for the law of a count
    ball_field    the backward equations in balls, and one generation of them
    box_series    power series in the counting variables
"""
