"""A natural problem as the solver sees it: in other units, and from another origin."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import nlp_framework as nlp

from .natural import Function, Natural, Numbers, names

DISGUISES = ("plain", "rescaled", "shifted", "both")
# Doubles still resolve 1e-13 of a natural unit beside an offset of 1e3, which is far below the judge's tolerances.
SHIFT_DECADES = 3
# How often two parameters get the smallest and the largest unit, which uniform draws would hardly ever do.
EXTREME_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Case:
    """The solver sees x = offsets + units * z, and the objective gain * f + constant.

    In a fit the gain and the constant apply to the response and the prediction.
    """

    name: str
    disguise: str
    natural: Natural
    units: np.ndarray
    offsets: np.ndarray
    gain: float
    constant: float
    constraint_gains: np.ndarray

    def to_x(self, z: Numbers) -> np.ndarray:
        return self.offsets + self.units * np.asarray(z, float)

    def to_z(self, x: Numbers) -> np.ndarray:
        # Subtracting first maps the offset to exactly 0, and nothing above it to less, so domains and poles survive.
        return (np.asarray(x, float) - self.offsets) / self.units

    @cached_property
    def content(self) -> dict[str, Any] | None:
        """What `Problem.from_dict` takes, or None for a problem of callables."""
        natural = self.natural
        if natural.callables:
            return None
        content: dict[str, Any] = {"name": self.name, **self._parameters()}
        formula = _affine(natural.formula, self.gain, self.constant)
        if natural.data is None:
            content["maximize" if natural.maximize else "minimize"] = formula
        else:
            t, y = natural.data
            content["model"] = f"y ~ {formula}"
            content["data"] = {"t": t.tolist(), "y": (self.gain * y + self.constant).tolist()}
        if natural.constraints:
            content["constraints"] = [
                f"{_affine(constraint.formula, gain)} {constraint.sign} {gain * constraint.limit}"
                for constraint, gain in zip(natural.constraints, self.constraint_gains, strict=True)
            ]
        return content

    @cached_property
    def problem(self) -> nlp.Problem:
        if self.content is not None:
            return nlp.Problem.from_dict(self.content)
        natural, given = self.natural, self.natural.callables
        if natural.constraints or natural.maximize:
            raise ValueError(f"{self.name}: a problem of callables is minimised, and has bounds only.")
        value = (lambda z: given.spoil(natural.objective, z)) if given.spoil else natural.objective
        return nlp.Problem.from_functions(
            self.to_x(natural.start),
            objective=self._of_x(value, self.gain, self.constant),
            gradient=given.gradient and self._of_x(given.gradient, self.gain / self.units),
            hessian=given.hessian and self._of_x(given.hessian, self.gain / np.outer(self.units, self.units)),
            bounds=list(zip(*map(self.to_x, natural.bounds), strict=True)),
            name=self.name,
        )

    def _of_x(self, function: Function, gain: Any, constant: float = 0.0) -> Function:
        @np.errstate(all="ignore")
        def disguised(x: np.ndarray) -> Any:
            return gain * function(self.to_z(x)) + constant

        return disguised

    def _parameters(self) -> dict[str, Any]:
        start, lower, upper = (self.to_x(z).tolist() for z in (self.natural.start, *self.natural.bounds))
        parameters, define = {}, {}
        for i, name in enumerate(names(self.natural.n)):
            if self.units[i] != 1 or self.offsets[i] != 0:
                formula = f"(x{i + 1} - {self.offsets[i]})" if self.offsets[i] else f"x{i + 1}"
                define[name] = formula if self.units[i] == 1 else f"{formula} / {self.units[i]}"
            entry = {"start": start[i], "lower": lower[i], "upper": upper[i]}
            finite = {key: value for key, value in entry.items() if np.isfinite(value)}
            parameters[f"x{i + 1}" if name in define else name] = finite
        return {"parameters": parameters, "define": define} if define else {"parameters": parameters}


def _affine(formula: str, gain: float, constant: float = 0.0) -> str:
    scaled = formula if gain == 1 else f"{gain} * ({formula})"
    return f"{scaled} + {constant}" if constant else scaled


def disguised(name: str, natural: Natural, disguise: str, rng: np.random.Generator) -> Case:
    n, m = natural.n, len(natural.constraints)
    powers, shifts = np.zeros(n + 1 + m), np.zeros(n + 1)
    if disguise in ("rescaled", "both"):
        powers = rng.uniform(-natural.decades, natural.decades, n + 1 + m)
        if n > 1 and rng.random() < EXTREME_SHARE:
            powers[rng.choice(n, 2, replace=False)] = -natural.decades, natural.decades
    if disguise in ("shifted", "both"):
        shifts = rng.choice([-1, 1], n + 1) * 10 ** rng.uniform(0, SHIFT_DECADES, n + 1)
    factors = np.array([float(f"{10**power:.3g}") for power in powers])
    units, gain = factors[:n] * natural.units, float(factors[n])
    # A constant as large as a huge optimum would round away the slope at the start.
    size = min(natural.scale, max(1.0, abs(natural.objective(natural.start)))) if natural.data is None else 1.0
    return Case(name, disguise, natural, units, units * shifts[:n], gain, gain * size * shifts[n], factors[n + 1 :])
