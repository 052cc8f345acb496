"""The total progeny: the number of individuals that ever live.

family_sizes  the equations of its generating function, and its first masses and moments
lagrange      the mass at any size, where one unknown is left
singularity   its tail, from the branch point of the generating function
progeny_law   these as one result
"""
