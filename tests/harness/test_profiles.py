import random
from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest

from nlp_framework.harness.profiles import data_profiles, performance_profiles, performance_ratios

# Worked from the definitions:
#               costs           least   ratios           n   costs / (n + 1)
#   plain       10   20   40    10      1    2    4      1   5    10   20
#   tie         30   30   45    30      1    1    1.5    2   10   10   15
#   a failure   -    8    24    8       -    1    3      3   -    2    6
#   not taken   50   .    25    25      2    .    1      4   10   .    5
#   unsolved    -    -    .             -    -    .      9
COSTS = [[10, 20, 40], [30, 30, 45], [inf, 8, 24], [50, nan, 25], [inf, inf, nan]]
SIZES = [1, 2, 3, 4, 9]


def steps(profiles):
    return [dict(zip(profile.steps.tolist(), profile.counts.tolist(), strict=True)) for profile in profiles]


def test_ratios_of_the_worked_case():
    expected = [[1, 2, 4], [1, 1, 1.5], [inf, 1, 3], [2, nan, 1], [inf, inf, nan]]
    np.testing.assert_array_equal(performance_ratios(COSTS), expected)


def test_performance_profiles_of_the_worked_case():
    profiles = performance_profiles(COSTS)
    assert steps(profiles) == [{1: 2, 2: 3}, {1: 2, 2: 3}, {1: 1, 1.5: 2, 3: 3, 4: 4}]
    limits = (0.99, 1, 1.49, 1.5, 3.99, 4, inf)
    assert [profiles[2].at(limit) for limit in limits] == [0, 0.2, 0.2, 0.4, 0.6, 0.8, 0.8]


def test_data_profiles_of_the_worked_case():
    assert steps(data_profiles(COSTS, SIZES)) == [{5: 1, 10: 3}, {2: 1, 10: 3}, {5: 1, 6: 2, 15: 3, 20: 4}]


def test_a_cost_of_zero_does_not_turn_the_others_into_failures():
    np.testing.assert_array_equal(performance_ratios([[0, 0, 3, inf]]), [[1, 1, 3, inf]])
    np.testing.assert_array_equal(performance_ratios([[0, 0.125, 0.5]], resolution=0.25), [[1, 1, 2]])
    assert data_profiles([[0]], [2])[0].at(0) == 1


def test_nothing_to_compare():
    assert [profile.at(inf) for profile in performance_profiles(np.empty((0, 2)))] == [0, 0]
    assert performance_profiles(np.empty((3, 0))) == []
    assert steps(performance_profiles([[7], [inf]])) == [{1: 1}]


def test_the_costs_are_left_as_they_were():
    costs = np.array([[0.0, 4.0]])
    performance_profiles(costs), data_profiles(costs, [1])
    assert costs.tolist() == [[0, 4]]


@pytest.mark.parametrize("seed", range(20))
def test_against_the_definitions_in_exact_arithmetic(seed):
    draw = random.Random(seed)
    rows, columns = draw.randint(1, 12), draw.randint(1, 5)
    costs = [[draw.choice([0, 1, 2, 3, 4, 6, 9, 12, inf, nan]) for _ in range(columns)] for _ in range(rows)]
    sizes = [draw.randint(1, 5) for _ in range(rows)]
    solved = [{s: cost for s, cost in enumerate(row) if cost < inf} for row in costs]
    for s, (performance, data) in enumerate(zip(performance_profiles(costs), data_profiles(costs, sizes), strict=True)):
        for limit in (Fraction(k, 6) for k in range(80)):
            near = sum(s in row and max(row[s], 1) <= limit * max(min(row.values()), 1) for row in solved)
            cheap = sum(s in row and row[s] <= limit * (n + 1) for row, n in zip(solved, sizes, strict=True))
            assert (performance.at(float(limit)), data.at(float(limit))) == (near / rows, cheap / rows)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: performance_profiles([1, 2]), "table"),
        (lambda: performance_profiles([[-1]]), "negative"),
        (lambda: performance_profiles([[1]], resolution=0), "resolution"),
        (lambda: data_profiles([[1], [2]], [1]), "sizes"),
        (lambda: data_profiles([[1]], [nan]), "sizes"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
