"""Automatic differentiation, by overloading arithmetic. Read in this order:

numbers      bundles and tape cells
arithmetic   the chain rule
rules        the derivative of each primitive, in one table
forward      `derivative`
tape         the sweep
reverse      `gradient-r`
lifting      pairs and procedures as vectors
tags         taking a tangent, through pairs and procedures

`comparison` and `passes` are small helpers, and `extension` is for the authors of layers.
"""
