"""What the solvers of stdlib/ need from Python: a view of derivatives, and a progress bar."""
