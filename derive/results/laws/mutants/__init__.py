"""Rare mutation in a growing population.

pathways        the wild type, the mutation rates, and how each type grows without them
clones          the size of one mutant clone, whose age is exponential
luria_delbruck  the number of mutants, when the mean number of mutations is moderate
waves           the backward equations of a sequence of mutations, one front after another
mittag_leffler  the scaled size of the last type, from those
waiting_times   the time at which it arrives, from the same
choice          which of these `scaling` gives, beside the exact law of late times
"""
