"""The meyer catalog, checked against the paper, NumPy and SciPy. None of our solvers takes part."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import nlp_framework as nlp

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "problems" / "meyer"
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "make_spectra.py"))
SPECTRA = [f"spectrum-{number:02}" for number in range(1, 12)]


def document(name):
    return yaml.safe_load((FOLDER / f"{name}.yaml").read_text(encoding="utf-8"))


def reference_point(problem):
    return np.array([problem.reference.parameters[name] for name in problem.names])


def test_catalog_holds_the_papers_thirteen_problems():
    assert {path.stem for path in FOLDER.glob("*.yaml")} == {"rosenbrock", "thermistor", *SPECTRA}


def test_rosenbrock_has_meyers_scaling():
    problem = nlp.load("meyer/rosenbrock")
    assert_allclose(problem.start, [-1.2, 1])
    assert problem.objective(problem.start) == pytest.approx(0.44**2 + 0.01 * 2.2**2)
    assert problem.objective(reference_point(problem)) == problem.reference.objective == 0


def test_thermistor_agrees_with_nists_certified_values_for_mgh10():
    problem = nlp.load("meyer/thermistor")
    assert list(problem.names) == ["b1", "b2", "b3"]
    assert_allclose(problem.start, [0.02, 4000, 250])
    assert_allclose(reference_point(problem), [5.6096364710e-03, 6.1813463463e03, 3.4522363462e02], rtol=5e-11)
    assert_allclose(problem.reference.objective, 8.7945855171e01, rtol=1e-11)
    errors = list(document("thermistor")["reference"]["standard_errors"].values())
    assert_allclose(errors, [1.5687892471e-04, 2.3309021107e01, 7.8486103508e-01], rtol=5e-11)


@pytest.mark.parametrize("name", ["rosenbrock", "thermistor", *SPECTRA])
def test_scipy_reaches_the_reference_from_the_start(name):
    problem = nlp.load(f"meyer/{name}")
    best = reference_point(problem)
    assert_allclose(problem.objective(best), problem.reference.objective, rtol=1e-10)
    found = least_squares(
        problem.residuals, problem.start, problem.jacobian, method="lm", x_scale="jac", xtol=1e-15, ftol=1e-15
    )
    assert_allclose(2 * found.cost, problem.reference.objective, rtol=1e-10, atol=1e-28)
    assert_allclose(found.x, best, rtol=1e-6)


@pytest.mark.parametrize("name", SPECTRA)
def test_spectrum_has_a_well_determined_minimum(name):
    problem = nlp.load(f"meyer/{name}")
    best = reference_point(problem)
    exact = best
    for _ in range(10):
        jacobian, residuals = problem.jacobian(exact), problem.residuals(exact)
        exact = exact - np.linalg.lstsq(jacobian, residuals, rcond=None)[0]
    assert_allclose(best, exact, rtol=5e-12)  # half a unit in the twelfth digit
    variance = problem.reference.objective / (len(residuals) - len(best))
    errors = np.sqrt(variance * np.diag(np.linalg.inv(jacobian.T @ jacobian)))
    assert np.all(errors < 0.2 * np.abs(best))
    truth = SCRIPT["flatten"](SCRIPT["SPECTRA"][SPECTRA.index(name)].truth)
    assert np.all(np.abs(best - truth) < 4 * errors)


def test_spectra_are_unbounded_and_grow_to_35_parameters():
    problems = [nlp.load(f"meyer/{name}") for name in SPECTRA]
    sizes = [len(problem.start) for problem in problems]
    assert sizes == sorted(set(sizes))
    assert sizes[-1] == 35
    assert not any(np.isfinite([problem.lower, problem.upper]).any() for problem in problems)


@pytest.mark.parametrize("name", SPECTRA)
def test_script_reproduces_the_committed_spectrum(name):
    committed = document(name)
    fresh = yaml.safe_load(SCRIPT["problem_file"](SPECTRA.index(name) + 1))
    assert "synthetic" in committed["tags"]
    assert "Synthetic" in committed["description"]
    # The twelfth digit of a fit may differ between machines; everything else is exact.
    fits = [file.pop("reference") for file in (fresh, committed)]
    assert fresh == committed
    assert_allclose(*(np.hstack([fit["objective"], *fit["parameters"].values()]) for fit in fits), rtol=2e-11)
