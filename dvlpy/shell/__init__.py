"""What people touch: the command line, the REPL and the runner of checks."""
