"""Reverse mode across branches, loops and calls."""
