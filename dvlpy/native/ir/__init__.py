"""The residual program: what is left to do at run time."""
