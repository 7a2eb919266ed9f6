"""DVL from Python, and Python from DVL.

Data is copied as it crosses (`crossing`). What can carry a perturbation crosses as a handle
instead: a procedure, or a perturbed number (`numbers`, `arrays`). `scopes` keeps handles right,
whatever Python's closures and mutation do with them.
"""
