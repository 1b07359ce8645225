"""Options are read from the signature, and checked before the solver runs."""

import re
from typing import Annotated, Literal

import numpy as np
import pytest

import nlp_framework as nlp
from nlp_framework.registry.options import parse_solver, parse_value, spell_solver

BOWL = {"parameters": {"a": 3}, "minimize": "a^2"}


@pytest.fixture
def received():
    """Solves with a solver that has every kind of option, and returns the ones that it was given."""
    seen = {}

    @nlp.solver("probe")
    def probe(
        run,
        *,
        rate: float = 0.1,
        count: int = 2,
        flag: bool = False,
        rule: Literal["pb", "fr", 3] = "pb",
        share: Annotated[float, nlp.Range(0, 1, strict=True)] = 0.5,
        cap: "float | None" = None,
        bare=1.5,
    ):
        seen.update(rate=rate, count=count, flag=flag, rule=rule, share=share, cap=cap, bare=bare)
        while run.iterate(run.start + len(seen)):
            pass

    def solve(spec="probe", **options):
        seen["iterations"] = nlp.solve(BOWL, spec, **options).iterations
        return seen

    nlp.register(probe)
    return solve


@pytest.mark.parametrize(
    ("name", "given", "taken"),
    [
        ("rate", 1, 1.0),
        ("rate", np.float32(0.5), 0.5),
        ("count", 1e3, 1000),
        ("count", np.int64(3), 3),
        ("flag", True, True),
        ("flag", np.True_, True),
        ("rule", "FR", "fr"),
        ("rule", "3", 3),
        ("cap", None, None),
        ("cap", 2, 2.0),
        ("bare", 2, 2.0),
    ],
)
def test_values_are_converted(received, name, given, taken):
    found = received(**{name: given})[name]
    assert found == taken and type(found) is type(taken)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rat": 1}, "no option 'rat'. Did you mean 'rate'?"),
        ({"max_iteration": 1}, "Did you mean 'max_iterations'?"),
        ({"zzz": 1}, "Its own options are: rate, count"),
        ({"rate": "fast"}, "'rate' of 'probe' must be a number, not 'fast'"),
        ({"rate": True}, "must be a number"),
        ({"rate": np.nan}, "must be a number"),
        ({"rate": 10**400}, "must be a number"),
        ({"rate": np.ones(2)}, "must be a number"),
        ({"count": 2.5}, "must be a whole number"),
        ({"count": np.inf}, "must be a whole number"),
        ({"flag": 1}, "must be true or false"),
        ({"rule": "cd"}, "must be one of pb, fr, 3"),
        ({"share": 1}, "strictly between 0 and 1"),
        ({"bare": "x"}, "must be a number"),
        ({"max_iterations": -1}, "a whole number of at least 0"),
        ({"max_evaluations": 0}, "of at least 1"),
        ({"gconv": (1e-8, 0)}, "a pair"),
        ({"callback": 1}, "must be a callable"),
    ],
)
def test_values_are_refused(received, options, cause):
    with pytest.raises(nlp.PluginError, match=re.escape(cause)):
        received(**options)


def test_options_in_a_string_yield_to_keywords(received):
    seen = received(" probe[ rate=1e-3, flag=true, rule='fr', count=4, maxiter=0 ] ", count=5)
    assert [seen[name] for name in ("rate", "flag", "rule", "count", "iterations")] == [1e-3, True, "fr", 5, 0]


def test_a_required_option():
    with pytest.raises(nlp.PluginError, match="needs the option 'rate'"):
        nlp.solve(BOWL, nlp.solver("strict")(lambda run, *, rate: None))


@pytest.mark.parametrize(
    "spec", ["a[", "a]", "a[b]", "a[b=]", "a[=1]", "a[b=1, b=2]", "a[b=1]c", "a[b=" + "[" * 99 + "]"]
)
def test_strings_that_cannot_be_read(spec):
    with pytest.raises(nlp.PluginError, match=r"Cannot read|twice|too deeply"):
        parse_solver(spec)


def test_spelling_reverses_parsing():
    options = {"rate": 1e-30, "flag": False, "rule": "pb", "gconv": [1e-8, 2], "cap": None}
    assert parse_solver(spell_solver("probe", options)) == ("probe", options)


def test_round_brackets_are_a_list_only_with_a_comma():
    assert parse_value("(1e-8, 2)") == parse_value("[1e-8,2]") == [1e-8, 2]
    assert parse_value("[[1, 2], [3]]") == [[1, 2], [3]]
    for formula in ("(1 + 2)", "(1 + 2) * (3 + 4)", "(1) * max(2, 3)"):
        assert parse_value(formula) == formula
