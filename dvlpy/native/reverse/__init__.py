"""Reverse mode across branches, loops and calls.

In straight-line code a pass has ordinary cells, and is swept while staging. A cell that meets a
branch, a loop or a call crosses it as a primal and a *tangent*, as in forward mode (`tapes`). No
run ever computes those tangents. They only spell out a linear map, which `transposition` then
writes backwards: a loop becomes a reversed loop, and a call a call of a reversed function.
`residuals` gets that code the values that it needs from the forward run.
"""
