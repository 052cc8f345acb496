"""A paper held against its model, with no claims.

given_model      the model in the paper's letters, and the rates at which it is tried
paper_symbols    the symbols that may be its quantities, and the quantities that each may be
model_links      a printed relation between such symbols, and its values on a guess at them
printed_links    the reading of those relations
single_changes   the one change with which such a relation would hold
identification   the guess on which the most of the paper holds
model_verdicts   what then holds, what is refuted and what is only suspect
matched_paper    all these together, for `check` and `init`
"""
