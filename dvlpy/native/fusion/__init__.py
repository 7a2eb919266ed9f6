"""Whole-array operations to loops.

An elementwise result or a view is a function from an index to a number (`entries`), so a chain of
them is one function, and a sum is a loop around it (`kernels`). `plan` decides which results are
worth storing, and `lowering` rewrites the program.
"""
