"""Data files and plots."""

NAMES = {
    "plot": "plot",
    "tables": "read-csv write-csv",
}
