"""How the time of `read-csv` grows with the rows, beside NumPy's `loadtxt`."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import best_of, check, format_seconds, machine, print_table
from dvlpy.data.tables import read_csv


def main():
    rows, previous = [], None
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "table.csv"))
        for count in (1_000, 10_000, 100_000):
            data = np.random.default_rng(0).normal(size=(count, 3))
            np.savetxt(path, data, delimiter=",")
            ours = best_of(2, read_csv, path)
            peer = best_of(2, lambda: np.loadtxt(path, delimiter=","))
            check("read-csv", ours.result.data.ravel(), data.ravel(), rel_tol=0)
            growth = f"{ours.seconds / previous:.1f}" if previous else ""
            ratio = f"{ours.seconds / peer.seconds:.1f}"
            rows.append([count, format_seconds(ours.seconds), growth, ratio])
            previous = ours.seconds
    print(machine())
    print_table(["rows", "read-csv", "growth", "times loadtxt"], rows)


if __name__ == "__main__":
    main()
