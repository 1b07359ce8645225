from pathlib import Path

import numpy as np
import pytest

from nlp_framework.errors import ProblemError
from nlp_framework.files.strd import read_strd

SAMPLE = Path(__file__).with_name("sample.dat").read_text()
NIST = Path(__file__).parents[3] / "shared" / "nist"


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_sample(tmp_path, encoding):
    path = tmp_path / "renamed.dat"
    path.write_bytes(SAMPLE.replace("\n", "\r\n").encode(encoding))
    problem = read_strd(path)
    data = {name: column.tolist() for name, column in problem.pop("data").items()}
    assert data == {"y": [15, 17, 15.5], "x1": [1, 2, 4], "x2": [180, 225, 250]}
    assert problem == {
        "name": "Sample",
        "description": "NIST reference regression with 2 parameters and 3 observations.",
        "parameters": {"b1": 2, "b2": -0.01},
        "starts": [{"b1": 2.5, "b2": -0.05}],
        "model": "log(y) ~ b1*exp(-x1**2) + atan(b2*x2)/pi",
        "reference": {
            "objective": 3.5,
            "parameters": {"b1": 2.25, "b2": -0.0575},
            "standard_errors": {"b1": 0.015, "b2": 0.004},
        },
        "tags": ["nist", "lower-difficulty"],
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Model:", "", "no 'Model:' section"),
        ("  +  e", "", "line 15: expected one equation"),
        ("2.5  ", "", "line 20: expected 4 numbers, found 3"),
        ("b2 =", "b1 =", "line 21: parameter b1 is listed twice"),
        ("2 Parameters", "3 Parameters", "line 12: the file declares 3 parameters but holds 2"),
        ("17.00E0", "17,00", "line 28: '17,00' is not a number"),
        ("15.50E0         4E0         250E0", "", "line 24: the file declares 3 observations but holds 2"),
        ("x1            x2", "x x", "line 26: two columns"),
    ],
)
def test_faults(tmp_path, old, new, message):
    path = tmp_path / "bad.dat"
    path.write_text(SAMPLE.replace(old, new))
    with pytest.raises(ProblemError, match=f"bad.dat.*{message}"):
        read_strd(path)


@pytest.mark.skipif(not NIST.is_dir(), reason="NIST's files are not beside the project")
def test_nist_models_give_the_certified_sums_of_squares():
    paths = sorted(NIST.glob("*.dat"))
    assert len(paths) == 27
    functions = {"exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "atan": np.arctan, "pi": np.pi}
    for path in paths:
        problem = read_strd(path)
        names = functions | problem["data"] | problem["reference"]["parameters"]
        left, right = (eval(side, {"__builtins__": {}}, names) for side in problem["model"].split("~"))
        # Parameters rounded to 11 digits leave about 1e-21 in Lanczos1, whose certified sum is 1e-25.
        certified = pytest.approx(problem["reference"]["objective"], rel=1e-9, abs=1e-20)
        assert (problem["name"], np.sum((left - right) ** 2)) == (path.stem, certified)
