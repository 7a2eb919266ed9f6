"""Running a program over unknowns."""
