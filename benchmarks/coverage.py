"""How often 95% intervals and bands hold the truth, in a seeded simulation: python benchmarks/coverage.py"""

import argparse
from collections import defaultdict

import numpy as np

import nlp_framework as nlp

MODEL = "y ~ base + amount * exp(-rate * t)"
TRUTH = {"base": 1.0, "amount": 3.0, "rate": 0.7}
NOISE = 0.1


def curve(t: np.ndarray) -> np.ndarray:
    return TRUTH["base"] + TRUTH["amount"] * np.exp(-TRUTH["rate"] * t)


def simulate(trials: int, rows: int, samples: int, seed: int = 0) -> dict[str, float]:
    """The share of intervals of each kind that cover, over the three parameters or over five new points."""
    generator, hits = np.random.default_rng(seed), defaultdict(list)
    t, new = np.linspace(0, 6, rows), np.linspace(0.5, 5.5, 5)
    sd = NOISE * (0.5 + t / 6)
    for trial in range(trials):
        fit = nlp.fit(MODEL, {"t": t, "y": generator.normal(curve(t), NOISE)}, TRUTH)
        known = nlp.fit(
            MODEL, {"t": t, "y": generator.normal(curve(t), sd)}, TRUTH, weights=sd**-2, absolute_sigma=True
        )
        bootstrap = fit.bootstrap(samples, seed=trial)
        kinds = {
            "t interval": fit.intervals(),
            "interval with absolute_sigma": known.intervals(),
            "profile interval": fit.intervals(method="profile"),
            "bootstrap interval": bootstrap.intervals(),
            "bootstrap trimmed range": bootstrap.trimmed_range,
        }
        for kind, intervals in kinds.items():
            hits[kind] += [low <= TRUTH[name] <= high for name, (low, high) in intervals.items()]
        for band, target in (("confidence", curve(new)), ("prediction", generator.normal(curve(new), NOISE))):
            _, lower, upper = fit.predict({"t": new}, band=band)
            hits[f"{band} band"] += list((lower <= target) & (target <= upper))
    return {kind: float(np.mean(found)) for kind, found in hits.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    parser.add_argument("--samples", type=int, default=1000, help="of each bootstrap")
    parser.add_argument("--rows", type=int, nargs="+", default=[20, 100])
    options = parser.parse_args()
    shares = [simulate(options.trials, rows, options.samples) for rows in options.rows]
    print("| Kind |", " | ".join(f"{rows} rows" for rows in options.rows), "|")
    print("|---" * (len(shares) + 1) + "|")
    for kind in shares[0]:
        print(f"| {kind} |", " | ".join(f"{share[kind]:.1%}" for share in shares), "|")


if __name__ == "__main__":
    main()
