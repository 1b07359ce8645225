"""A run without its fixed parameters, since many libraries refuse a lower bound that equals the upper."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlp_framework.core.iterate import RunStopped
from nlp_framework.core.matrices import Submatrix
from nlp_framework.errors import PluginError


def without_fixed(run: Any) -> Any:
    free = np.flatnonzero(run.lower < run.upper)
    if not len(free):
        run.record(run.start)
        run.finish(run.start)
        raise RunStopped
    return run if len(free) == run.n else ReducedRun(run, free)


class ReducedRun:
    """It has the members of `Run`."""

    def __init__(self, run: Any, free: np.ndarray) -> None:
        self._run, self._free, self._whole = run, free, run.start
        self.n = len(free)
        self._submatrices: dict[str, Submatrix] = {}
        # The fixed parameters' terms move to the limits, so that a linear constraint is still linear_matrix @ x.
        self._offsets, matrix = np.zeros(len(run.constraint_lower)), run.linear_matrix
        self._offsets[: matrix.shape[0]] = matrix @ self._expand(np.zeros(self.n))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        value = getattr(self._run, name)
        return value[self._free] if name in ("start", "given_start", "lower", "upper") else value

    def _expand(self, x: ArrayLike, name: str = "x") -> np.ndarray:
        whole = self._whole.copy() if name == "x" else np.zeros(len(self._whole))
        try:
            whole[self._free] = np.reshape(np.asarray(x, dtype=float), self.n)
        except (TypeError, ValueError):
            raise PluginError(
                f"Given for {name}: {x!r:.60}, where the {self.n} free parameters are expected."
            ) from None
        return whole

    def _reduce(self, name: str, matrix: Any) -> Any:
        square = name == "hessian"
        if isinstance(matrix, np.ndarray):
            return matrix[np.ix_(self._free, self._free)] if square else matrix[:, self._free]
        if name not in self._submatrices:
            self._submatrices[name] = Submatrix(matrix, self._free, square)
        return self._submatrices[name].of(matrix)

    @property
    def storage(self) -> str:
        return self._run.storage

    @storage.setter
    def storage(self, storage: str) -> None:
        self._run.storage = storage

    @property
    def linear_matrix(self) -> Any:
        return self._reduce("linear", self._run.linear_matrix)

    @property
    def jacobian_sparsity(self) -> Any:
        return self._reduce("residuals", self._run.jacobian_sparsity)

    @property
    def constraint_sparsity(self) -> Any:
        return self._reduce("constraints", self._run.constraint_sparsity)

    @property
    def hessian_sparsity(self) -> Any:
        ones = self._run.hessian_sparsity
        return None if ones is None else self._reduce("hessian", ones)

    @property
    def constraint_lower(self) -> np.ndarray:
        return self._run.constraint_lower - self._offsets

    @property
    def constraint_upper(self) -> np.ndarray:
        return self._run.constraint_upper - self._offsets

    def without_fixed(self) -> "ReducedRun":
        return self

    def objective(self, x: ArrayLike) -> float:
        return self._run.objective(self._expand(x))

    def residuals(self, x: ArrayLike) -> np.ndarray:
        return self._run.residuals(self._expand(x))

    def constraints(self, x: ArrayLike) -> np.ndarray:
        return self._run.constraints(self._expand(x)) - self._offsets

    def gradient(self, x: ArrayLike) -> np.ndarray:
        return self._run.gradient(self._expand(x))[self._free]

    def jacobian(self, x: ArrayLike) -> Any:
        return self._reduce("residuals", self._run.jacobian(self._expand(x)))

    def constraint_jacobian(self, x: ArrayLike) -> Any:
        return self._reduce("constraints", self._run.constraint_jacobian(self._expand(x)))

    def hessian(self, x: ArrayLike, multipliers: ArrayLike | None = None, objective_weight: float = 1.0) -> Any:
        return self._reduce("hessian", self._run.hessian(self._expand(x), multipliers, objective_weight))

    def hessian_product(
        self, x: ArrayLike, vector: ArrayLike, multipliers: ArrayLike | None = None, objective_weight: float = 1.0
    ) -> np.ndarray:
        whole = self._expand(vector, "vector")
        return self._run.hessian_product(self._expand(x), whole, multipliers, objective_weight)[self._free]

    def iterate(self, x: ArrayLike, **columns: Any) -> bool:
        return self._run.iterate(self._expand(x), **columns)

    def record(self, x: ArrayLike, **columns: Any) -> bool:
        return self._run.record(self._expand(x), **columns)

    def finish(self, x: ArrayLike, converged: bool = True) -> None:
        self._run.finish(self._expand(x), converged)
