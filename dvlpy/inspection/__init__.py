"""Looking inside a run: its tape, and where a NaN began. Ordinary runs never load this."""

NAMES = {
    "wengert": "show-tape",
}
