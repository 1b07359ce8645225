"""Write the eleven synthetic spectra of the `meyer` catalog: python scripts/make_spectra.py [FOLDER]

Meyer (1970, section 5) describes his spectroscopic problems but gives no data, so these stand in for them. Nothing
here uses nlp_framework: each reference is SciPy's fit from the true values, and so is independent of our solvers.
"""

import argparse
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

Array = NDArray[np.float64]

SEED = 1970
CATALOG = Path(__file__).resolve().parents[1] / "problems" / "meyer"


@dataclass(frozen=True)
class Spectrum:
    """Absorbance against wavenumber: the true values behind one problem."""

    title: str
    first: int  # wavenumber; each row adds one
    rows: int
    noise: float  # standard deviation
    gaussians: tuple[tuple[float, float, float], ...] = ()  # height sigma, centre mu, width omega
    lorentzians: tuple[tuple[float, float, float], ...] = ()
    baseline: tuple[float, ...] = ()  # coefficients of a polynomial in `position`
    eta: float | None = None  # if given, the share of a Lorentzian that is mixed into every Gaussian

    @property
    def x(self) -> Array:
        return self.first + np.arange(self.rows, dtype=float)

    @property
    def half_range(self) -> float:
        return self.rows / 2

    @property
    def position(self) -> Array:
        """The wavenumber mapped onto [-1, 1)."""
        return (self.x - self.first) / self.half_range - 1

    @property
    def truth(self) -> dict[str, Array]:
        sigma, mu, omega = np.array(self.gaussians + self.lorentzians, dtype=float).T
        groups = {"sigma": sigma, "mu": mu, "omega": omega}
        if self.eta is not None:
            groups["eta"] = np.array([self.eta])
        if self.baseline:
            groups["base"] = np.array(self.baseline)
        return groups

    def split(self, theta: Array) -> dict[str, Array]:
        truth = self.truth
        ends = np.cumsum([len(values) for values in truth.values()])
        return dict(zip(truth, np.split(theta, ends[:-1]), strict=True))

    def predict(self, theta: Array) -> Array:
        groups = self.split(theta)
        square = ((self.x[:, None] - groups["mu"]) / groups["omega"]) ** 2
        share = np.where(np.arange(square.shape[1]) < len(self.gaussians), groups.get("eta", 0), 1)
        peaks = ((1 - share) * np.exp(-square) + share / (1 + square)) @ groups["sigma"]
        return peaks + sum(base * self.position**power for power, base in enumerate(groups.get("base", ())))


# fmt: off
SPECTRA = (
    Spectrum("One Gaussian peak", 1680, 80, 0.005, gaussians=((0.82, 1717.4, 11.3),)),
    Spectrum("Two resolved Gaussian peaks", 1400, 100, 0.005,
             gaussians=((0.64, 1431.6, 9.2), (0.37, 1466.3, 12.7))),
    Spectrum("Two overlapping Lorentzian peaks on a flat baseline", 1320, 120, 0.005, baseline=(0.04,),
             lorentzians=((0.55, 1369.2, 7.6), (0.71, 1385.7, 9.4))),
    Spectrum("Three Gaussian peaks, one a shoulder, on a flat baseline", 1560, 140, 0.004, baseline=(0.06,),
             gaussians=((0.33, 1598.5, 10.8), (0.92, 1641.3, 13.6), (0.31, 1663.8, 11.1))),
    Spectrum("Three overlapping Lorentzian peaks on a sloping baseline", 2820, 160, 0.004, baseline=(0.08, 0.03),
             lorentzians=((0.42, 2871.4, 10.3), (0.88, 2912.6, 14.2), (0.47, 2931.9, 8.7))),
    Spectrum("Two pairs of overlapping Gaussian peaks on a sloping baseline", 980, 200, 0.004, baseline=(0.1, -0.04),
             gaussians=((0.58, 1031.7, 13.4), (0.76, 1054.2, 11.9), (0.69, 1108.6, 16.3), (0.24, 1131.1, 9.6))),
    Spectrum("Four overlapping peaks of one mixed Gaussian and Lorentzian shape on a quadratic baseline",
             660, 220, 0.003, baseline=(0.07, 0.02, 0.03), eta=0.35,
             gaussians=((0.46, 721.3, 11.6), (0.95, 748.8, 14.7), (0.38, 770.4, 9.3), (0.57, 812.5, 18.2))),
    Spectrum("Three sharp Lorentzian peaks among three broad Gaussian ones, on a sloping baseline",
             1100, 280, 0.003, baseline=(0.05, 0.02),
             gaussians=((0.44, 1168.2, 24.5), (0.61, 1236.7, 28.3), (0.35, 1309.4, 21.8)),
             lorentzians=((0.52, 1186.9, 5.8), (0.29, 1262.3, 7.4), (0.67, 1294.6, 6.1))),
    Spectrum("Seven overlapping Gaussian peaks on a quadratic baseline", 1480, 300, 0.002,
             baseline=(0.09, -0.03, 0.04),
             gaussians=((0.28, 1527.6, 11.2), (0.63, 1549.3, 13.8), (0.21, 1588.4, 9.7), (0.57, 1627.8, 14.4),
                        (0.98, 1653.1, 12.6), (0.36, 1676.5, 11.9), (0.17, 1727.2, 15.3))),
    Spectrum("Nine overlapping Lorentzian peaks, strong and weak, on a flat baseline", 800, 360, 0.002,
             baseline=(0.03,),
             lorentzians=((0.34, 851.7, 8.3), (0.12, 870.2, 6.4), (0.81, 914.6, 11.7), (0.45, 931.3, 9.1),
                          (0.19, 968.8, 14.6), (1.12, 1012.4, 12.2), (0.39, 1029.9, 7.8), (0.56, 1051.5, 13.4),
                          (0.09, 1103.1, 9.9))),
    Spectrum("Eleven Gaussian peaks that merge into one envelope, on a sloping baseline", 1000, 400, 0.001,
             baseline=(0.06, 0.025),
             gaussians=((0.22, 1058.3, 13.1), (0.54, 1082.7, 15.6), (0.83, 1108.2, 12.4), (0.31, 1131.9, 14.8),
                        (0.47, 1168.4, 19.7), (1.05, 1196.6, 13.9), (0.42, 1218.1, 10.6), (0.26, 1247.5, 17.2),
                        (0.68, 1281.8, 14.3), (0.59, 1304.2, 12.8), (0.15, 1333.7, 16.5))),
)
# fmt: on


def flatten(groups: dict[str, Array]) -> Array:
    return np.concatenate(list(groups.values()))


def analysts_start(spectrum: Spectrum, y: Array, random: np.random.RandomState) -> dict[str, Array]:
    """What one reads off a plot: rough centres and widths, and heights that ignore the neighbouring peaks."""
    truth = spectrum.truth
    count = len(truth["mu"])
    mu = np.round(truth["mu"] + truth["omega"] * random.uniform(-0.4, 0.4, count))
    omega = np.round(truth["omega"] * 1.5 ** random.uniform(-1, 1, count))
    floor = round(float(y.min()), 2) if spectrum.baseline else 0.0
    sigma = (np.interp(mu, spectrum.x, y) - floor).round(2)
    start = {"sigma": sigma, "mu": mu, "omega": omega}
    if "eta" in truth:
        start["eta"] = np.array([0.5])
    if "base" in truth:
        start["base"] = np.array([floor] + [0.0] * (len(spectrum.baseline) - 1))
    return start


def fit(spectrum: Spectrum, y: Array) -> Array:
    """The least-squares estimate nearest the true values."""

    def residuals(theta: Array) -> Array:
        return spectrum.predict(theta) - y

    def jacobian(theta: Array) -> Array:
        # Complex steps are exact to rounding.
        return np.column_stack([spectrum.predict(theta + 1e-30j * unit).imag / 1e-30 for unit in np.eye(len(theta))])

    theta = least_squares(residuals, flatten(spectrum.truth), jacobian, method="lm", xtol=1e-14, ftol=1e-14).x
    # SciPy stops once the sum of squares drowns in rounding, where Gauss-Newton steps still gain digits.
    for _ in range(50):
        step = np.linalg.lstsq(jacobian(theta), -residuals(theta), rcond=None)[0]
        theta = theta + step
        if np.all(np.abs(step) <= 1e-13 * np.abs(theta)):
            return theta
    raise RuntimeError(f"{spectrum.title}: the minimum is not determined to 12 digits")


def model_terms(spectrum: Spectrum) -> list[str]:
    square = "((x - mu[k]) / omega[k])^2"
    gaussians, peaks = len(spectrum.gaussians), len(spectrum.gaussians + spectrum.lorentzians)
    shape = f"exp(-{square})"
    if spectrum.eta is not None:
        shape = f"((1 - eta) * {shape} + eta / (1 + {square}))"
    terms = []
    if spectrum.gaussians:
        terms.append(f"sum(sigma[k] * {shape} for k in 1..{gaussians})")
    if spectrum.lorentzians:
        terms.append(f"sum(sigma[k] / (1 + {square}) for k in {gaussians + 1}..{peaks})")
    position = f"((x - {spectrum.first + spectrum.half_range:g}) / {spectrum.half_range:g})"
    if spectrum.baseline:
        powers = ["base[1]", f"base[2] * {position}", f"base[3] * {position}^2"]
        terms.append(" + ".join(powers[: len(spectrum.baseline)]))
    return terms


def wrap(text: str, indent: str, hanging: str) -> str:
    return textwrap.fill(text, 120, initial_indent=indent, subsequent_indent=hanging, break_on_hyphens=False)


def listing(values: Iterable[float], style: str = ".12g") -> str:
    return "[" + ", ".join(format(value, style) for value in values) + "]"


def entry(name: str, values: Array) -> str:
    return f"{values[0]:.12g}" if name == "eta" else listing(values)


def problem_file(number: int) -> str:
    """The YAML text of spectrum `number`, counted from 1."""
    spectrum = SPECTRA[number - 1]
    # Unlike Generator, RandomState promises the same stream in every NumPy release.
    random = np.random.RandomState([SEED, number])
    y = np.round(spectrum.predict(flatten(spectrum.truth)) + random.normal(0, spectrum.noise, spectrum.rows), 5)
    start = analysts_start(spectrum, y, random)
    best = fit(spectrum, y)
    description = (
        f"{spectrum.title}. Synthetic data, with normal noise of standard deviation {spectrum.noise:g}, in place of "
        "Meyer's unpublished spectra."
    )
    lines = [
        "# Written by scripts/make_spectra.py: change that script, not this file.",
        f"name: spectrum-{number:02}",
        "description: >-",
        wrap(description, "  ", "  "),
        "source: Synthetic, after Meyer, Theoretical and Computational Aspects of Nonlinear Regression (1970)",
        "tags: [least-squares, unconstrained, regression, synthetic]",
        "parameters:",
    ]
    for name, values in start.items():
        value = entry(name, values)
        lines.append(f"  {name}: {value}" if name == "eta" else f"  {name}: {{size: {len(values)}, start: {value}}}")
    model = "y ~ " + "\n+ ".join(model_terms(spectrum))
    lines += ["model: >-", *(wrap(line, "  ", "  ") for line in model.splitlines())]
    lines += ["reference:", f"  objective: {np.sum((spectrum.predict(best) - y) ** 2):.12g}", "  parameters:"]
    lines += [wrap(f"{name}: {entry(name, values)}", " " * 4, " " * 6) for name, values in spectrum.split(best).items()]
    lines += ["data:", wrap(f"x: {listing(spectrum.x)}", "  ", "    "), wrap(f"y: {listing(y, '.5f')}", "  ", "    ")]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the synthetic spectra of the meyer catalog.")
    parser.add_argument("folder", nargs="?", type=Path, default=CATALOG, help="where to write (default: the catalog)")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(1, len(SPECTRA) + 1):
        (folder / f"spectrum-{number:02}.yaml").write_text(problem_file(number), encoding="utf-8")


if __name__ == "__main__":
    main()
