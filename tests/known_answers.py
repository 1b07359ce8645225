"""Seeded convex problems built backwards from their answers, and then disguised by units and offsets.

In the natural variables z the objective is |A (z - z*) + r|^2 + |z - z*|^4 / 4, with r chosen so that the
Karush-Kuhn-Tucker conditions hold at z*. A solver sees x = unit * z + shift, and an objective in other units.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import nlp_framework as nlp


@dataclass
class Calls:
    """What independent wrappers round the callables saw."""

    function: int = 0
    gradient: int = 0
    hessian: int = 0
    outside: list = field(default_factory=list)


class KnownAnswer:
    def __init__(self, seed, kinds, squares, disguise="units"):
        rng = np.random.default_rng(seed)
        n = self.n = int(rng.integers(1, 7))
        self.squares = squares
        self.answer = rng.uniform(0.5, 2, n) * rng.choice([-1, 1], n)
        self.matrix = np.linalg.qr(rng.normal(size=(n, n)))[0] * 10 ** rng.uniform(-1, 0.5, n)[:, None]
        pull = np.zeros(n)
        self.low, self.high = np.full(n, -np.inf), np.full(n, np.inf)
        for j in range(n if "bounds" in kinds else 0):
            style = rng.integers(5)
            self.low[j] = self.answer[j] - [0, 0, 1, 3, np.inf][style]
            self.high[j] = self.answer[j] + [np.inf, 2, 0, 0.5, np.inf][style]
            pull[j] = [1, 1, -1, 0, 0][style] * rng.uniform(0.2, 2)
        count = int(rng.integers(1, n + 2)) if "linear" in kinds else 0
        self.rows = rng.normal(size=(count, n))
        if count > 1 and rng.random() < 0.4:
            self.rows[-1] = 2 * self.rows[0]
        style = rng.integers(3, size=count)
        self.row_low = self.rows @ self.answer - (style == 2)
        self.row_high = self.rows @ self.answer + np.where(style == 0, 0, np.inf)
        pull += (rng.uniform(0.2, 2, count) * (style < 2)) @ self.rows
        self.centre = None
        if "nonlinear" in kinds:
            # The centre lies toward the inside of the bounds, so that the ball leaves room within them.
            inward = np.where(
                self.low == self.answer, 1, np.where(self.high == self.answer, -1, rng.choice([-1, 1], n))
            )
            self.centre = self.answer + inward * rng.uniform(0.3, 2, n)
            self.radius = np.sum((self.answer - self.centre) ** 2)
            pull -= rng.uniform(0.2, 1) * 2 * (self.answer - self.centre)
        self.offset = np.linalg.solve(self.matrix.T, pull / 2)
        self.floor = rng.choice([0, 0.5])

        plain = disguise == "none"
        self.unit = np.ones(n) if plain else 10.0 ** rng.integers(-9, 10, n)
        self.size = 1.0 if plain else 10.0 ** rng.integers(-9, 10)
        self.row_units = np.ones(count + 1) if plain else 10.0 ** rng.integers(-6, 7, count + 1)
        self.shift = self.unit * 1e4 * rng.integers(2, size=n) if disguise == "offsets" else np.zeros(n)
        self.constant = 1e6 * rng.choice([-1, 1]) if disguise == "offsets" and not squares else 0.0
        self.start = self.to_x(self.answer + rng.normal(size=n) * 2)

    def to_x(self, z):
        return self.unit * z + self.shift

    def to_z(self, x):
        return (x - self.shift) / self.unit

    def error(self, x):
        return np.max(np.abs(self.to_z(x) - self.answer))

    def as_formulas(self):
        z = [f"((x[{j + 1}] - {self.shift[j]}) / {self.unit[j]})" for j in range(self.n)]
        d = [f"({z[j]} - {self.answer[j]})" for j in range(self.n)]
        terms = [" + ".join(f"{a} * {v}" for a, v in zip(row, d, strict=True)) for row in self.matrix]
        terms = [f"{term} + {r}" for term, r in zip(terms, self.offset, strict=True)]
        terms += [f"({' + '.join(f'{v}^2' for v in d)}) / 2", str(self.floor)]
        content = {
            "parameters": {"x": {"start": self.start, "lower": self.to_x(self.low), "upper": self.to_x(self.high)}}
        }
        if self.squares:
            content["residuals"] = [f"{self.size} * ({term})" for term in terms]
        else:
            content["minimize"] = f"{self.size**2} * ({' + '.join(f'({term})^2' for term in terms)} + {self.constant})"
        content["constraints"] = []
        for row, low, high, unit in zip(self.rows, self.row_low, self.row_high, self.row_units, strict=False):
            left = " + ".join(f"{a * unit} * {v}" for a, v in zip(row, z, strict=True))
            content["constraints"].append(f"{left} {'==' if low == high else '>='} {low * unit}")
        if self.centre is not None:
            left = " + ".join(f"({v} - {c})^2" for v, c in zip(z, self.centre, strict=True))
            content["constraints"].append(f"{self.row_units[-1]} * ({left}) <= {self.row_units[-1] * self.radius}")
        return nlp.Problem.from_dict(content)

    def as_callables(self, calls, derivatives=True):
        lower, upper = self.to_x(self.low), self.to_x(self.high)

        def watched(function, kind):
            def call(x):
                if kind:
                    setattr(calls, kind, getattr(calls, kind) + 1)
                if np.any(x < lower) or np.any(x > upper):
                    calls.outside.append(x)
                return function(self.to_z(x))

            return call

        def residuals(z):
            d = z - self.answer
            return self.size * np.r_[self.matrix @ d + self.offset, d @ d / 2, self.floor]

        def jacobian(z):
            return self.size * np.vstack([self.matrix, z - self.answer, np.zeros(self.n)]) / self.unit

        if self.squares:
            given = {"residuals": watched(residuals, "function"), "jacobian": watched(jacobian, "gradient")}
        else:
            given = {
                "objective": watched(lambda z: residuals(z) @ residuals(z) + self.size**2 * self.constant, "function"),
                "gradient": watched(lambda z: 2 * jacobian(z).T @ residuals(z), "gradient"),
            }
        if not derivatives:
            given.popitem()
        constraints, units = [], self.row_units
        if len(self.rows):
            rows = self.rows * units[:-1, None] / self.unit
            moved = rows @ self.shift
            constraints.append(
                LinearConstraint(rows, self.row_low * units[:-1] + moved, self.row_high * units[:-1] + moved)
            )
        if self.centre is not None:
            ball = watched(lambda z: units[-1] * np.sum((z - self.centre) ** 2), None)
            normal = (
                watched(lambda z: units[-1] * 2 * (z - self.centre) / self.unit, None) if derivatives else "2-point"
            )
            constraints.append(NonlinearConstraint(ball, -np.inf, units[-1] * self.radius, jac=normal))
        return nlp.Problem.from_functions(self.start, bounds=Bounds(lower, upper), constraints=constraints, **given)
