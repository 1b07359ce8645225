"""DFO-LS."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal

import numpy as np

import nlp_framework as nlp
from nlp_framework.errors import missing_extra
from nlp_peers.bridge import Bridge, PositiveTolerance, Seen, Tolerance, calling_scipy
from nlp_peers.derivative_free import Radius

NO_BOUND = 1e20
"""What DFO-LS itself puts for a bound that is not there."""

MOST_FAKE_STEPS = 100_000
"""DFO-LS keeps a list as long as its budget for these, which would fill the memory where there is no budget."""

Level = Annotated[float, nlp.Range(0, 1e100)]

_GENERATOR_LOCK = threading.RLock()


class _Generator:
    """DFO-LS draws from NumPy's global generator. That holds this state only while the library itself is at work."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._own: Any = None
        self._callers: Any = None

    def __enter__(self) -> None:
        _GENERATOR_LOCK.acquire()
        self._callers = np.random.get_state(legacy=False)
        if self._own is None:
            np.random.seed(divmod(self._seed, 2**32))
        else:
            np.random.set_state(self._own)

    def __exit__(self, *_: object) -> None:
        callers, self._callers = self._callers, None
        if callers is not None:  # an evaluation that raised has given it back already
            self._own = np.random.get_state(legacy=False)
            np.random.set_state(callers)
            _GENERATOR_LOCK.release()


@contextmanager
def _without_complaints() -> Iterator[None]:
    """Python prints a logger's warnings if it has no handler at all."""
    logger, handler = logging.getLogger("dfols"), logging.NullHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


class _Unrecorded(Bridge):
    """DFO-LS has no callback, so there are no iterates. At a limit the framework takes the lowest point evaluated."""

    def __init__(self, run: nlp.Run, nsamples: int) -> None:
        super().__init__(run)
        self.generator, self._nsamples = _Generator(run.seed), nsamples
        self._iterations: set[tuple[int, int]] = set()

    def _begin(self, seen: Seen) -> None:
        pass

    def evaluate(self, x: np.ndarray) -> np.ndarray:
        self.generator.__exit__()
        values = self.residuals(x)
        if self.best is None:
            self.record(x)  # the start is undefined, and this is how the run learns of it
        self.generator.__enter__()
        return values

    def samples(self, _delta: float, _rho: float, iteration: int, restarts: int) -> int:
        """DFO-LS asks this before it evaluates, and only here does it tell which iteration it is in."""
        self._iterations.add((restarts, iteration))
        if len(self._iterations) > self.run.max_iterations:
            self.give_up()
            raise nlp.RunStopped
        return self._nsamples

    def give_up(self, x: np.ndarray | None = None) -> None:
        self.run.finish(self.start if self.best is None else self.best.x, converged=False)


@nlp.solver("dfo-ls", needs="residuals", handles={"bounds"})
def dfo_ls(
    run: nlp.Run,
    *,
    rhobeg: Radius | None = 1.0,
    rhoend: PositiveTolerance = 1e-8,
    abs_tol: Tolerance = 1e-12,
    npt: Literal["n+1", "2n+1"] = "n+1",
    scaling_within_bounds: bool = False,
    random_initial_directions: bool = False,
    objfun_has_noise: bool = False,
    additive_noise_level: Level | None = None,
    multiplicative_noise_level: Level | None = None,
    nsamples: Annotated[int, nlp.Range(1, 10**6)] = 1,
) -> None:
    """DFO-LS, Gauss-Newton on interpolated residuals, which uses no derivatives. Needs the extra 'peers'."""
    try:
        import dfols
    except ImportError:
        raise missing_extra("peers", "The solver 'dfo-ls'") from None
    if additive_noise_level is not None and multiplicative_noise_level is not None:
        raise nlp.PluginError("'dfo-ls' takes 'additive_noise_level' or 'multiplicative_noise_level', not both.")

    bridge = _Unrecorded(run, nsamples)
    n, widths = len(bridge.start), bridge.upper - bridge.lower
    scaled = scaling_within_bounds and bool(np.isfinite(widths).all())
    if rhobeg is None:
        rhobeg = 0.1 if scaled else 0.1 * max(1, np.abs(bridge.start).max())
    rhobeg = float(min(rhobeg, 0.5 if scaled else widths.min() / 2))  # it refuses a radius that the bounds cannot hold
    parameters: dict[str, Any] = {"model.abs_tol": abs_tol, "init.random_initial_directions": random_initial_directions}
    for kind, level in (("additive", additive_noise_level), ("multiplicative", multiplicative_noise_level)):
        if level is not None:
            parameters |= {f"noise.{kind}_noise_level": level, "noise.quit_on_noise_level": True}
    # With one more than the budget, the run ends it and says why. But only DFO-LS knows which average is the lowest.
    maxfun = bridge.run.max_evaluations
    if maxfun is not None:
        maxfun += nsamples == 1
    elif not objfun_has_noise:  # with noise it restarts until a budget ends, so it keeps its own
        maxfun = 2**31 - 1
    if maxfun is not None and maxfun > MOST_FAKE_STEPS:
        parameters["restarts.soft.max_fake_successful_steps"] = MOST_FAKE_STEPS

    with calling_scipy(bridge), _without_complaints():
        with bridge.generator:
            found = dfols.solve(
                bridge.evaluate,
                bridge.start,
                bounds=(
                    np.where(np.isinf(bridge.lower), -NO_BOUND, bridge.lower),
                    np.where(np.isinf(bridge.upper), NO_BOUND, bridge.upper),
                ),
                npt=n + 1 if npt == "n+1" else 2 * n + 1,
                rhobeg=rhobeg,
                rhoend=rhoend if rhoend < rhobeg else rhobeg * rhoend,
                maxfun=maxfun,
                nsamples=bridge.samples,
                user_params=parameters,
                objfun_has_noise=objfun_has_noise,
                scaling_within_bounds=scaled,
                do_logging=False,
            )
        if found.flag == found.EXIT_INPUT_ERROR:
            raise nlp.PluginError(f"'dfo-ls' refuses its settings. {found.msg}")
        if math.isfinite(found.obj):
            bridge.run.finish(np.clip(found.x, bridge.lower, bridge.upper), converged=found.flag == found.EXIT_SUCCESS)
        else:
            bridge.give_up()
