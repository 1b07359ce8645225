"""Check every solver's counts against benchmarks/counts.json, or with --write make today's counts the baseline."""

import argparse
import json
import runpy
import sys
from pathlib import Path

BASELINE = Path(__file__).with_suffix(".json")
SUITE = Path(__file__).parent / "asv" / "solvers.py"
COUNTS = ("iterations", "evaluations", "gradients", "failures")
# Rounding differs between instruction sets and C libraries, and sends a few runs down other paths.
FACTOR = 1.1
FAILURES = 2
FACTOR_FOR_A_FAILURE = 1.06  # what the penalty of one run in a hundred does to a geometric mean


def suite() -> dict[str, type]:
    return {name: value for name, value in runpy.run_path(str(SUITE)).items() if isinstance(value, type)}


def measure(benchmarks: type) -> dict[str, float]:
    return {count: round(getattr(benchmarks(), f"track_{count}")(), 2) for count in COUNTS}


def departures(baseline: dict[str, float], found: dict[str, float]) -> list[str]:
    """A gain is one too: left out of the baseline, it would hide the next loss."""
    moved = abs(found["failures"] - baseline["failures"])
    factor = FACTOR * FACTOR_FOR_A_FAILURE ** min(moved, FAILURES)
    return [
        f"{count} went from {old} to {new}"
        for count, old, new in ((count, baseline[count], found[count]) for count in COUNTS)
        if not (moved <= FAILURES if count == "failures" else old / factor <= new <= old * factor)
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="rewrite the baseline")
    write = parser.parse_args().write
    found = {name: measure(benchmarks) for name, benchmarks in suite().items()}
    if write:
        lines = [f"  {json.dumps(name)}: {json.dumps(counts)}" for name, counts in found.items()]
        BASELINE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    baseline, departed = json.loads(BASELINE.read_text()), False
    print(f"{'':30}", *(f"{count:>11}" for count in COUNTS))
    for name, counts in found.items():
        notes = departures(baseline[name], counts) if name in baseline else ["not in the baseline"]
        print(f"{name:30}", *(f"{value:11g}" for value in counts.values()), "; ".join(notes))
        departed |= bool(notes)
    return int(departed)


if __name__ == "__main__":
    sys.exit(main())
