"""The residual program to machine code."""
