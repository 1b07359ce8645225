"""The lint that keeps bare thresholds out of the numerical core."""

import runpy
from pathlib import Path

import pytest

LINT = runpy.run_path(str(Path(__file__).parents[2] / "scripts/check_thresholds.py"))


def found(source):
    return [number for _line, number in LINT["bare_thresholds"](source)]


@pytest.mark.parametrize(
    ("source", "numbers"),
    [
        ("if step < 1e-8 * size: pass  # a comment is no name", ["1e-8"]),
        ("blind = decrease <= 16 * noise", ["16"]),
        ("radius *= 4", ["4"]),
        ("share = .25", [".25"]),
        ("for k in range(10_000): pass", ["10_000"]),
        ("for k in range(3): pass", ["3"]),
        ("def solve(tolerance=1e-6): pass", ["1e-6"]),
        ("if ratio > 0.5: pass", ["0.5"]),
        ("if fabs(2 * (a + b)) \\\n        > c: pass", ["2"]),
        ("radius = max(radius,\n    3 * moved)", ["3"]),
        ("if method == 2: pass", ["2"]),
        ("cdef double TOLERANCE = 1e-8", ["1e-8"]),
        ("# Far away.\n\nTOLERANCE = 1e-8", ["1e-8"]),
        ("# About the import.\nimport math\nTOLERANCE = 1e-8", ["1e-8"]),
        ("A = 5  # only about A\nB = 6", ["6"]),
        ("tolerance = 1e-8  # lower case", ["1e-8"]),
        ("cdef double A = 1, b = 7  # one in lower case", ["7"]),
        ("def f():\n    TOLERANCE = 1e-8  # local", ["1e-8"]),
        ("cdef enum:\n    TRIALS = 20", ["20"]),
        ('cdef extern from *:\n    const double GUARD "1e300"', ['"1e300"']),
    ],
)
def test_a_bare_threshold_is_caught(source, numbers):
    assert found(source) == numbers


@pytest.mark.parametrize(
    "source",
    [
        "TOLERANCE: float = 1e-8  # why",
        "# Why.\ncdef double RHO = 0.01, TAU = 9\ncdef const double OTHER = 1e3",
        "cdef enum:\n    TRIALS = 20  # why",
        "# Why.\ncdef enum:\n    FIRST = 4\n    SECOND = 8",
        "class Kind(enum.IntEnum):\n    # Why.\n    FIRST = 4",
        'cdef extern from *:\n    # Why.\n    const double GUARD "1e300"',
        "if x > 0 and y <= 1.0: z = 0.5 * a + b / 2 - 3 * c",
        "if r[2] ** 2 > LEAST * x2: pass",
        "y = a / 2 if a > b else 2 * b",
        "p = <double*>malloc(2 * <Py_ssize_t>n)",
        '"""Within 1e-8,\nor 5%."""\nname = "1e-3 # 7"  # 0.1',
    ],
)
def test_names_and_algebra_are_accepted(source):
    assert found(source) == []


def test_each_folder_and_kind_of_file_is_read(tmp_path, capsys):
    package = tmp_path / "package"
    checked = ["core/a.pxd", "numerics/deep/b.pyx", "verdict/c.py"]
    assert LINT["main"](package) == 0
    for name in [*checked, "linalg/d.pyx", "core/e.pyi"]:
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text('"""Two\nlines."""\nx = 1e-3\n')
    assert LINT["main"](package) == 1
    assert capsys.readouterr().out.splitlines()[:-1] == [f"package/{name}:3: bare threshold 1e-3" for name in checked]
