"""The library's names for the rest of the calculus. They load when a program first uses one."""
