"""Damaged formulas, content and files give an NlpError or a problem to solve. NLP_FUZZ multiplies the rounds."""

import copy
import os
import pickle
import random
import re
from contextlib import suppress

import numpy as np
import pytest
import yaml

import nlp_framework as nlp

ROUNDS = int(os.environ.get("NLP_FUZZ", "1"))
SAMPLES = [
    {
        "name": "program",
        "tags": ["a"],
        "constants": {"n": 3, "A": [[1, 2], [3, 4]], "c": [1, 2, 3]},
        "parameters": {"a": 1, "x": {"size": "n", "start": "1 / i", "lower": [0, -1, 0], "upper": 9, "max_step": 2}},
        "define": {"s": "sum(x)", "t[i]": "x[i]^2 for i in 1..n"},
        "minimize": "sum(t[i] * c[i] for i in 1..n if i != 2) + where(a > 0 and s < 9, log(a), A[1, 2]) ^ 2",
        "constraints": ["-1 <= s <= 4", {"ring": "t[1] + a^2 == 2"}, "x[i] >= -c[i] for i in 1..2"],
        "starts": [{"x": 2}],
        "reference": {"objective": "n", "parameters": {"x": [1, 2, 3]}, "local_minima": [1, {"objective": 2}]},
    },
    {
        "constants": {"n": 2},
        "parameters": {"a": {"start": 2, "fixed": False}, "k": 0.5},
        "model": "log(y) ~ a * exp(-k * `t`) + min(t, n) % 2",
        "data": {"t": [0, 1, 2, 3], "y": [4, 3, None, 1], "w": [1, 2, 3, 4]},
        "weights": "1 / w^2",
        "loss": "huber(2)",
        "constraints": {"cap": "a * k <= 5"},
    },
    {
        "constants": {"n": 2},
        "parameters": {"x": [1, 2]},
        "data": {"c": [1, 2]},
        "residuals": ["x[i] * sqrt(x[j]) - c[i] for i in 1..n for j in 1..i", "atan2(x[1], x[2])"],
    },
]
WORDS = [
    *"+-*/%^()[],~<>=`.:#'\"{}&!\\\n\t\0", "**", "<=", ">=", "==", "..", " for ", " in ", " if ", " and ", " or ",
    "not ", "sum(", "prod", "max", "where(", "log", "exp", "sqrt", "abs", "sign", "pi", "inf", "x", "a", "i", "n", "t",
    "y", "c", "resid", "0", "1", "-1", "0.5", "1e308", "1e999", "1e-320", "99", "(0/0)", "²", "٣", "é",
    "\ud800", "ſ", "ı",
]  # fmt: skip
VALUES = [
    None, True, 0, -1, 2, 2.5, 1e308, 10**400, float("nan"), float("inf"), -float("inf"), 1j, "", " ", "x", "n",
    "c", "A", "i", "inf", "-inf", b"1", [], [[]], [1, 2], [None], ["a"], [[1, 2], [3]], (1, 2, 3), {}, {1: 2},
    {"a": 1}, {1, 2}, {"file": "absent"}, {"file": "\0"}, {"start": 1}, range(3), np.array(1.0),
    np.array([1.0, 2]), np.ones((2, 2)),
    np.array(["a", "b"]), np.array([]), np.float32(2), np.bool_(True), np.array([True, False, True]), len,
]  # fmt: skip
KEYS = [*SAMPLES[0], *SAMPLES[1], "maximize", "size", "fixed", "lower", "status", "file", "x[1]", "u[", "a[1]", "", 1]
SOLVERS = [
    "auto",
    "auto",
    "levmar",
    "mdls",
    "trust-region",
    "quasi-newton",
    "conjugate-gradient",
    "sqp",
    "sqp-watchdog",
]


def damaged_text(rng, text):
    pieces = re.findall(r"\w+|\W", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(pieces) + 1)
        pieces[at : at + rng.choice([0, 1, 1, 3])] = rng.choices(
            rng.choice([WORDS, pieces or WORDS]), k=rng.randrange(3)
        )
    return "".join(pieces)


def places(content):
    for key in list(content) if isinstance(content, dict) else range(len(content)):
        yield content, key
        if isinstance(content[key], dict | list):
            yield from places(content[key])


def exercise(rng, load, *arguments, **constants):
    """Whether it loaded."""
    try:
        problem = load(*arguments, **constants)
    except nlp.NlpError as error:
        assert not isinstance(error, nlp.PluginError), "the loader raised something else"
        return False
    assert pickle.loads(pickle.dumps(problem)).names == problem.names
    with suppress(nlp.NlpError):
        nlp.solve(problem, rng.choice(SOLVERS), max_iterations=5).to_dict()
    return True


@pytest.mark.parametrize("seed", range(3 * ROUNDS))
def test_formulas(seed):
    rng, loaded = random.Random(seed), 0
    for _ in range(700):
        content = copy.deepcopy(SAMPLES[seed % 3])
        owner, key = rng.choice([(owner, key) for owner, key in places(content) if isinstance(owner[key], str)])
        owner[key] = damaged_text(rng, owner[key])
        loaded += exercise(rng, nlp.Problem.from_dict, content)
    assert loaded > 30


@pytest.mark.parametrize("seed", range(3 * ROUNDS))
def test_content(seed):
    rng, loaded = random.Random(seed), 0
    for _ in range(700):
        content = copy.deepcopy(SAMPLES[seed % 3])
        for _ in range(rng.choice([1, 1, 2])):
            owner, key = rng.choice(list(places(content)))
            action = rng.random()
            if action < 0.15:
                del owner[key]
            elif action < 0.3 and isinstance(owner, dict):
                owner[rng.choice(KEYS)] = copy.deepcopy(rng.choice([owner[key], *VALUES]))
            else:
                owner[key] = copy.deepcopy(rng.choice(VALUES))
        overrides = {"n": rng.choice([2, 3, rng.choice(VALUES)])} if rng.random() < 0.2 else {}
        loaded += exercise(rng, nlp.Problem.from_dict, content, **overrides)
    assert loaded > 30


@pytest.mark.parametrize("seed", range(3 * ROUNDS))
def test_files(seed, tmp_path):
    rng, path, loaded = random.Random(seed), tmp_path / "p.yaml", 0
    text = yaml.safe_dump(SAMPLES[seed % 3], default_flow_style=None, width=200)
    for _ in range(300):
        path.write_bytes(damaged_text(rng, text).encode(errors="replace"))
        loaded += exercise(rng, nlp.load, path)
    assert loaded > 10
