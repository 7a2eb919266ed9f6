"""Data files and plots."""
