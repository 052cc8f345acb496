"""A formula that nobody claimed, judged in the light of what its paper has said before it.

paper        which earlier formulas bear on each equation
facts        those as definitions to read it with, and as equations between values
deduction    whether an equation follows from some of them
printed_step the verdict on one link: it holds, it defines, it is refuted, or it is a suspect
"""
