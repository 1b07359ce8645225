"""Time the reading of a million-row CSV file in several styles, and of a mapping of arrays.

Usage: python benchmarks/read_csv.py [ROWS]. Prints CPU time, the least of three runs, and checks every value.
"""

import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

from nlp_framework.files.table import read_table


def styles(x, y):
    """Yield a name, the file's text, and the y that it holds."""

    def text(header, row, values=y):
        return header + "\n" + "".join(map((row + "\n").format, x.tolist(), values.tolist()))

    plain = text("x,y", "{},{}")
    gaps = np.where(np.arange(len(y)) % 20 == 7, np.nan, y)
    large = np.round(y * 1e4, 2)
    full = y * np.pi
    yield "plain", plain, y
    yield "17 digits", text("x,y", "{},{}", full), full
    yield "CRLF", plain.replace("\n", "\r\n"), y
    yield "5% missing", text("x,y", "{},{}", gaps).replace("nan", ""), gaps
    yield "semicolons, decimal commas", plain.replace(",", ";").replace(".", ","), y
    yield "unused text column", text("x,site,y", "{},north field,{}"), y
    yield "unused quoted column", text("x,site,y", '{},"field, north",{}'), y
    yield "thousands separators", text("x\ty", "{}\t{:,}", large), large
    yield "aligned", text(f"{'x':>12}{'y':>12}", "{:12}{:12}"), y


def main(rows=1_000_000):
    generator = np.random.default_rng(0)
    x, y = np.round(generator.uniform(0, 100, rows), 5), np.round(generator.normal(size=rows), 6)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, text, expected in styles(x, y):
            path.write_bytes(text.encode())
            seconds = []
            for _ in range(3):
                start = time.process_time()
                table = read_table(path)
                columns = table.column("x"), table.column("y")
                seconds.append(time.process_time() - start)
                np.testing.assert_array_equal(columns, (x, expected))
            print(f"{name:28}{len(text) / 1e6:6.1f} MB{min(seconds):7.2f} s")

    def from_mapping(data={"x": x, "y": y}):  # noqa: B006
        table = read_table(data)
        return table.column("x"), table.column("y")

    best = min(timeit.repeat(from_mapping, timer=time.process_time, number=100_000, repeat=3)) * 10
    print(f"{'mapping of float64 arrays':37}{best:7.2f} µs")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
