"""NIST's Statistical Reference Datasets for nonlinear regression, as problems."""

import math
import os
import re
from pathlib import PurePath
from typing import Any

import numpy as np

from nlp_framework.errors import ProblemError
from nlp_framework.files.text import FilePath, read_text

_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")


def read_strd(path: FilePath) -> dict[str, Any]:
    """Read a StRD .dat file as the dict form of a problem file."""
    file = _File(os.fspath(path), read_text(path))
    model_line, _ = file.require(r"Model:", "'Model:' section")
    values_line, _ = file.require(r"Starting values", "'Starting values' table", after=model_line)
    sum_line, objective = file.require(
        r"Residual Sum of Squares: ?(.*)", "'Residual Sum of Squares:'", after=values_line
    )
    data_line, columns = file.require(r"Data: ?(.+)", "'Data:' line that names the columns", after=sum_line)

    first_start, second_start, certified, deviations = _parameters(file, values_line, sum_line)
    data = _data(file, data_line, columns[1].split())
    name = file.find(r"Dataset Name: ?([^ (]+)")
    level = file.find(r"(Lower|Average|Higher) Level of Difficulty")
    difficulty = [f"{level[1][1].lower()}-difficulty"] if level else []
    rows = len(next(iter(data.values())))
    return {
        "name": name[1][1] if name else PurePath(path).stem,
        "description": f"NIST reference regression with {len(certified)} parameters and {rows} observations.",
        "parameters": first_start,
        "starts": [second_start],
        "model": _model(file, model_line, values_line),
        "data": data,
        "reference": {
            "objective": file.numbers(sum_line, objective[1], 1)[0],
            "parameters": certified,
            "standard_errors": deviations,
        },
        "tags": ["nist", *difficulty],
    }


class _File:
    """The lines of a file, with single spaces. Sections are found by their headings: line numbers shift in editing."""

    def __init__(self, label: str, text: str) -> None:
        self.label = label
        self.lines = {
            number: " ".join(words) for number, line in enumerate(text.split("\n"), 1) if (words := line.split())
        }

    def between(self, after: int, before: float = math.inf) -> list[tuple[int, str]]:
        return [(number, line) for number, line in self.lines.items() if after < number < before]

    def find(self, pattern: str, after: int = 0) -> tuple[int, re.Match[str]] | None:
        match = re.compile(pattern, re.IGNORECASE).match
        return next(((n, found) for n, line in self.lines.items() if n > after and (found := match(line))), None)

    def require(self, pattern: str, what: str, after: int = 0) -> tuple[int, re.Match[str]]:
        found = self.find(pattern, after)
        if found is None:
            raise ProblemError(f"{self.label} is not a whole NIST StRD nonlinear regression file: it has no {what}.")
        return found

    def numbers(self, line: int, text: str, count: int) -> list[float]:
        words = text.split()
        for word in words:
            if not _NUMBER.fullmatch(word) or math.isinf(float(word)):
                raise self.error(line, f"{word[:40]!r} is not a number.")
        if len(words) != count:
            raise self.error(line, f"expected {count} number{'s' * (count > 1)}, found {len(words)}.")
        return [float(word) for word in words]

    def check_count(self, pattern: str, found: int, what: str) -> None:
        """Compare with the count that the file declares, which shows a file that has lost lines."""
        declared = self.find(pattern)
        if declared and int(declared[1][1]) != found:
            raise self.error(declared[0], f"the file declares {declared[1][1]} {what} but holds {found}.")

    def error(self, line: int, message: str) -> ProblemError:
        return ProblemError(f"{self.label}, line {line}: {message}")


def _model(file: _File, after: int, before: int) -> str:
    lines = [(number, line) for number, line in file.between(after, before) if not re.match(r"pi ?=", line)]
    first = next((index for index, (_, line) in enumerate(lines) if "=" in line), None)
    if first is None:
        raise file.error(after, "the 'Model:' section holds no equation.")
    equation = " ".join(line for _, line in lines[first:])
    sides = re.fullmatch(r"([^=]+)=([^=]+)\+ ?e", equation)
    if sides is None:
        raise file.error(lines[first][0], "expected one equation of the form 'y = ... + e'.")
    formula = f"{sides[1].strip()} ~ {sides[2].strip()}"
    return formula.replace("[", "(").replace("]", ")").replace("arctan", "atan")


def _parameters(file: _File, after: int, before: int) -> list[dict[str, float]]:
    """Start 1, start 2, the certified values and their standard deviations, each by parameter."""
    rows: dict[str, list[float]] = {}
    for number, line in file.between(after, before):
        name, equals, values = (part.strip() for part in line.partition("="))
        if name in rows:
            raise file.error(number, f"parameter {name} is listed twice.")
        if equals:
            rows[name] = file.numbers(number, values, 4)
    if not rows:
        raise file.error(after, "no parameters are listed.")
    file.check_count(r"([0-9]{1,9}) Parameters? \(", len(rows), "parameters")
    return [{name: row[column] for name, row in rows.items()} for column in range(4)]


def _data(file: _File, after: int, names: list[str]) -> dict[str, np.ndarray]:
    if len(set(names)) < len(names):
        raise file.error(after, "two columns have the same name.")
    rows = [file.numbers(number, line, len(names)) for number, line in file.between(after)]
    if not rows:
        raise file.error(after, "no data follow.")
    file.check_count(r"Number of Observations: ?([0-9]{1,9})", len(rows), "observations")
    return dict(zip(names, np.array(rows).T.copy(), strict=True))
