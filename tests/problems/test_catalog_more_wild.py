"""The more-wild catalog against BenDFO's recorded output, published minima, CUTEst, NumPy and SciPy."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares, minimize

import nlp_framework as nlp

# In the paper's order: the function, n, m, and f and |J'r| at the start, from data/testout.dat of BenDFO
# (github.com/POptUS/BenDFO); then the minimum in optimagic's edition of the set, rounded to seven digits.
ROWS = [
    ("linear-full-rank", 9, 45, 7.20000e01, 6.00000e00, 36),
    ("linear-full-rank", 9, 45, 1.12500e03, 3.30000e01, 36),
    ("linear-rank-1", 7, 35, 1.16542e07, 4.93224e06, 8.380282),
    ("linear-rank-1", 7, 35, 1.16859e09, 4.93894e07, 8.380282),
    ("linear-rank-1-zero-columns", 7, 35, 4.98920e06, 2.37189e06, 9.880597),
    ("linear-rank-1-zero-columns", 7, 35, 5.00936e08, 2.37668e07, 9.880597),
    ("rosenbrock", 2, 2, 2.42000e01, 1.16434e02, 0),
    ("rosenbrock", 2, 2, 1.79577e06, 3.21892e05, 0),
    ("helical-valley", 3, 3, 2.50000e03, 9.39818e02, 0),
    ("helical-valley", 3, 3, 1.06000e04, 1.03263e03, 0),
    ("powell-singular", 4, 4, 2.15000e02, 2.29388e02, 0),
    ("powell-singular", 4, 4, 1.61540e06, 2.26240e05, 0),
    ("freudenstein-roth", 2, 2, 4.00500e02, 6.36177e02, 48.98425),
    ("freudenstein-roth", 2, 2, 1.54575e08, 2.24811e07, 48.98425),
    ("bard", 3, 15, 4.16817e01, 4.23154e01, 8.214877e-3),
    ("bard", 3, 15, 1.30623e03, 1.39344e02, 8.214877e-3),
    ("kowalik-osborne", 4, 11, 5.31317e-03, 6.71720e-02, 3.075056e-4),
    ("meyer", 3, 16, 1.69361e09, 4.36383e10, 87.94586),
    ("watson", 6, 31, 1.64308e01, 5.78196e01, 2.287670e-3),
    ("watson", 6, 31, 2.32337e06, 4.08680e05, 2.287670e-3),
    ("watson", 9, 31, 2.69042e01, 4.60322e01, 1.399760e-6),
    ("watson", 9, 31, 8.15888e06, 1.17010e06, 1.399760e-6),
    ("watson", 12, 31, 7.36782e01, 1.05247e02, 4.722381e-10),
    ("watson", 12, 31, 2.05938e07, 2.55210e06, 4.722381e-10),
    ("box-3d", 3, 10, 1.03115e03, 7.46382e01, 0),
    ("jennrich-sampson", 2, 10, 4.17131e03, 4.68544e04, 124.3622),
    ("brown-dennis", 4, 20, 7.92669e06, 1.07025e06, 85822.20),
    ("brown-dennis", 4, 20, 3.08106e11, 4.57662e09, 85822.20),
    ("chebyquad", 6, 6, 4.64282e-02, 6.41837e-01, 0),
    ("chebyquad", 7, 7, 3.37706e-02, 4.36739e-01, 0),
    ("chebyquad", 8, 8, 3.86177e-02, 7.62295e-01, 3.516874e-3),
    ("chebyquad", 9, 9, 2.88830e-02, 6.10372e-01, 0),
    ("chebyquad", 10, 10, 3.37633e-02, 6.65036e-01, 4.772714e-3),
    ("chebyquad", 11, 11, 2.67406e-02, 6.41685e-01, 2.799762e-3),
    ("brown-almost-linear", 10, 10, 2.73248e02, 1.72271e02, 0),
    ("osborne-1", 5, 33, 1.61741e01, 5.60596e02, 5.464895e-5),
    ("osborne-2", 11, 65, 2.09342e00, 2.94582e00, 4.013774e-2),
    ("osborne-2", 11, 65, 1.99685e02, 1.73084e01, 4.013774e-2),
    ("bdqrtic", 8, 8, 9.04000e02, 7.92252e02, 10.23897),
    ("bdqrtic", 10, 12, 1.35600e03, 1.12361e03, 18.28116),
    ("bdqrtic", 11, 14, 1.58200e03, 1.28352e03, 22.26059),
    ("bdqrtic", 12, 16, 1.80800e03, 1.44129e03, 26.27277),
    ("cube", 5, 5, 5.65000e01, 4.98930e01, 0),
    ("cube", 6, 6, 7.05625e01, 5.07662e01, 0),
    ("cube", 8, 8, 9.86875e01, 5.24689e01, 0),
    ("mancino", 5, 5, 2.53908e09, 7.01101e07, 0),
    ("mancino", 5, 5, 6.87380e12, 3.66381e09, 0),
    ("mancino", 8, 8, 3.36796e09, 8.04373e07, 0),
    ("mancino", 10, 10, 3.73513e09, 8.45407e07, 0),
    ("mancino", 12, 12, 3.99107e09, 8.72597e07, 0),
    ("mancino", 12, 12, 1.13001e13, 4.69788e09, 0),
    ("heart8", 8, 8, 9.38567e00, 1.07454e02, 0),
    ("heart8", 8, 8, 3.36582e10, 6.25189e09, 0),
]
NAMES = {number: f"more-wild/{number:02}-{row[0]}" for number, row in enumerate(ROWS, 1)}

# Where SciPy's descent from the problem's own start ends at another minimum, or may do.
OTHER_STARTS = {
    13: [6, 3],
    14: [6, 3],
    16: [1, 1, 1],
    33: [0.07, 0.17, 0.28, 0.36, 0.48, 0.62, 0.62, 0.8, 0.84, 0.96],
    36: [0.5, 1.5, -1, 0.01, 0.02],
    38: [1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5],
    53: [-0.3, -0.39, 0.3, -0.344, -1.2, 2.69, 1.59, -1.5],
}


def descend(residuals, start, jacobian="3-point"):
    with np.errstate(all="ignore"):
        tolerances = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
        return least_squares(residuals, np.array(start, dtype=float), jacobian, max_nfev=5000, **tolerances)


def test_the_catalog_is_in_the_papers_order():
    assert [name for name in nlp.problems() if name.startswith("more-wild/")] == list(NAMES.values())
    assert len(NAMES) == 53 and len({row[0] for row in ROWS}) == 22


@pytest.mark.parametrize("number", NAMES)
def test_size_start_and_minimum_are_the_published_ones(number):
    function, n, m, value, slope, minimum = ROWS[number - 1]
    problem = nlp.load(NAMES[number])
    (start,) = problem.starts
    assert problem.least_squares and not problem.constraint_kinds and not problem.reference.status
    assert problem.jacobian(start).shape == (m, n)
    assert_allclose([problem.objective(start), np.linalg.norm(problem.gradient(start)) / 2], [value, slope], rtol=5e-6)
    if function == "freudenstein-roth":  # the published value is a local minimum, and (5, 4) is a root
        assert_allclose(problem.reference.local_minima, [minimum], rtol=5e-7)
        minimum = problem.objective([5, 4])
    assert_allclose(problem.reference.objective, minimum, rtol=5e-7)


@pytest.mark.parametrize("number", NAMES)
def test_scipy_reaches_the_reference(number):
    problem = nlp.load(NAMES[number])
    x = descend(problem.residuals, OTHER_STARTS.get(number, problem.start), problem.jacobian).x
    assert_allclose(problem.objective(x), problem.reference.objective, rtol=1e-8, atol=1e-19)
    if problem.reference.parameters:
        assert_allclose(x, list(problem.reference.parameters.values()), rtol=1e-4, atol=1e-4)


def mancino(x):
    i = np.arange(1, len(x) + 1)
    v = np.hypot(x[:, None], np.sqrt(i[:, None] / i))
    return 1400 * x + (i - 50) ** 3 + (v * (np.sin(np.log(v)) ** 5 + np.cos(np.log(v)) ** 5)).sum(axis=1)


def heart8(x):
    moments, places = x[0:2] + 1j * x[2:4], x[4:6] + 1j * x[6:8]
    measured = np.array([-0.69 - 0.044j, -1.57 - 1.31j, -2.65 + 2j, -12.6 + 9.48j])
    return (np.vander(places, 4, increasing=True).T @ moments - measured).view(float)


@pytest.mark.parametrize(
    ("number", "residuals"),
    [(45, lambda x: np.r_[x[0] - 1, 10 * (x[1:] - x[:-1] ** 3)]), (50, mancino), (52, heart8)],
)
def test_a_new_function_agrees_with_numpy(number, residuals):
    problem = nlp.load(NAMES[number])
    for x in np.random.default_rng(0).uniform(-3, 3, (5, problem.n)):
        assert_allclose(problem.residuals(x), residuals(x), rtol=1e-12)


@pytest.mark.parametrize(("number", "arguments"), [(42, ("BDQRTIC", 12)), (52, ("HEART8LS",))])
def test_a_new_function_agrees_with_cutest(number, arguments):
    s2mpj = pytest.importorskip("optiprofiler.problem_libs.s2mpj", reason="needs the 'cutest' extra")
    ours, theirs = nlp.load(NAMES[number]), s2mpj.s2mpj_load(*arguments)
    for x in np.random.default_rng(0).uniform(-3, 3, (3, ours.n)):
        assert_allclose(ours.objective(x), theirs.fun(x), rtol=1e-12)


def test_the_helical_valley_is_defined_where_a_unit_step_lands():
    problem = nlp.load(NAMES[9])
    assert [problem.objective(x) for x in ([0, 0, 0], [0, 1, 0], [0, -1, 1])] == pytest.approx([725, 625, 1226])


def test_the_local_minima_beyond_those_of_mgh_have_witnesses():
    chebyquad, merged, plateau = (nlp.load(NAMES[number]) for number in (33, 36, 38))
    x = minimize(chebyquad.objective, chebyquad.start, jac=chebyquad.gradient, options={"gtol": 1e-10}).x
    assert np.linalg.eigvalsh(chebyquad.hessian(x)).min() > 0
    assert_allclose(chebyquad.reference.local_minima, [chebyquad.objective(x)], rtol=1e-10)

    def equal_terms(p):
        return [p[0], p[1], p[1], p[2], p[2]]

    x = equal_terms(descend(lambda p: merged.residuals(equal_terms(p)), [-0.08, 0.53, 0.0027]).x)
    flat, *curved = np.linalg.eigvalsh(merged.hessian(x))  # flat where the two terms trade weight
    assert np.abs(merged.gradient(x)).max() < 1e-5 and abs(flat) < 1e-6 < min(curved)
    assert_allclose(merged.reference.local_minima, [merged.objective(x)], rtol=1e-10)

    found = descend(lambda p: plateau.residuals({"x[1]": p[0], "x[5]": p[1]}), [1, 0.1])
    assert np.abs(plateau.gradient({"x[1]": found.x[0], "x[5]": found.x[1]})).max() < 1e-5
    assert_allclose(plateau.reference.local_minima, [2 * found.cost], rtol=1e-10)


def test_they_are_ordinary_formula_problems():
    problem = nlp.load(NAMES[47])
    for copy in (nlp.Problem.from_dict(problem.to_dict()), pickle.loads(pickle.dumps(problem))):
        assert_array_equal(copy.residuals(copy.start), problem.residuals(problem.start))
        assert (copy.name, copy.reference) == ("47-mancino", problem.reference)
    assert_array_equal(nlp.load(NAMES[47], n=12).start, nlp.load(NAMES[51]).start)
    assert nlp.load(NAMES[39], n=9).reference is None
    with pytest.raises(nlp.ProblemError, match=r"more-wild/07-rosenbrock: .* no constant 'n'"):
        nlp.load(NAMES[7], n=3)
    with pytest.raises(nlp.ProblemError, match="Did you mean 'more-wild/07-rosenbrock'"):
        nlp.load("more-wild/7-rosenbrock")
