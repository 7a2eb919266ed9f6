"""NumPy's functions on perturbed values.

These modules take Python's arguments, handles included, and give DVL values. `dispatch` chooses
among the whole-array operations of `ufuncs`, `functions`, `linalg` and `views`. What none of them
does, NumPy does on an array of perturbed scalars. That is slow, but safe: they refuse to be floats.
"""
