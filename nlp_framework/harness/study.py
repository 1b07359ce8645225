"""`Study`: the judged records of a benchmark, read from its store."""

import json
import sqlite3
import weakref
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.errors import NlpError, ProblemError, suggestion
from nlp_framework.files.inputs import protecting_inputs
from nlp_framework.files.text import FilePath, write_atomically
from nlp_framework.harness import exports
from nlp_framework.harness.judging import (
    COUNTS,
    MORE_WILD,
    REFERENCE,
    Outcome,
    Target,
    digits,
    objective_scales,
    tolerances,
    violation_scale,
)
from nlp_framework.harness.store import RUN, snapshot, unpack_content
from nlp_framework.harness.variants import PLAIN, Variant, read_variants
from nlp_framework.problem.definition import Reference
from nlp_framework.problem.problem import Problem
from nlp_framework.problem.reader import Reader

Record = dict[str, Any]

SINCE_FORMAT_1 = {"rule": REFERENCE, "variants": [PLAIN], "replicates": 1}
"""The settings that a store of format 1 lacks, with the values that its studies had."""


class Judged(NamedTuple):
    """A record, and what its `reached` was read from."""

    record: Record
    trail: np.ndarray
    target: Target


@dataclass(frozen=True)
class ProblemInfo:
    """What a study knows of one of its problems."""

    name: str
    description: str
    tags: tuple[str, ...]
    n: int
    constraints: int
    """Linear and nonlinear ones; not the bounds."""
    least_squares: bool
    maximize: bool
    regression: bool
    starts: tuple[int, ...]
    """The numbers of the starts that the study runs."""
    reference: Reference | None
    hashes: Mapping[str, str]
    """Of the "problem" and its "data"."""
    target: float | None
    """The objective to reach: the reference's, or else the best feasible one in the study. None if there is none."""
    scale: float
    """By the rule `reference`, a run is within a tolerance if it is no worse than `target` by tolerance * scale."""
    allowed_violation: float
    derivatives: int = 2
    """How many orders of derivative are exact. The others are differenced, and so are counted among those below."""


class Study:
    """The runs of some solvers on some problems. Get one from `nlp.benchmark` or `Study.open`.

    Iterating gives the records, by problem, start, variant, replicate and solver. A record is a dict of strict JSON:

    - `problem`, `start` (1, 2, ...), `variant` (such as "plain" or "noise=0.01"), `replicate` (1, 2, ...) and `solver`
      (with its options), which together identify it; and `n`, the number of parameters;
    - `solved`, and `outcome`: "solved", "another local minimum", "inaccurate", "claimed success falsely",
      "not solved", "timeout", "crashed" or "unsupported";
    - `digits`: those of the worst parameter that agree with the reference, or None;
    - `reached`: for each tolerance ("1e-02", "1e-04", "1e-06", "1e-08" and the study's own), the `iterations` and the
      `function`, `gradient` and `hessian` evaluations spent when a point within it was first evaluated, or None if
      none was. `iterations` is None for a solver that records none;
    - `records_iterations`: False if the solver ended at a point that no recorded step led to;
    - `own_stop`: the solver's, where `stop` may be a finding of the check;
    - `start_objective`, and `seed`, which the solver was given as `run.seed`;
    - the fields of `Result.to_dict()`. Where a run gave no result, its numbers and its counts are None, and `message`
      says why.
    """

    def __init__(self, database: sqlite3.Connection, label: str) -> None:
        self._database, self._label = database, label
        self._inputs: set[str] = set()
        """The files that its problems were read from, where that is known."""
        weakref.finalize(self, database.close)

    @classmethod
    def open(cls, directory: FilePath) -> "Study":
        """The study that `nlp bench --out` left in a folder, as it stands now. It may be unfinished."""
        return cls(snapshot(directory), str(directory))

    def __len__(self) -> int:
        return self._rows("SELECT count(*) FROM plan JOIN runs USING (key)")[0][0]

    def __iter__(self) -> Iterator[Record]:
        return self.scan(history=True)

    def __repr__(self) -> str:
        return f"<Study: {len(self)} runs of {len(self.solvers)} solvers on {len(self.problems)} problems>"

    @cached_property
    def records(self) -> list[Record]:
        """Every record, as `nlp bench --json` prints them. For a large study, `scan` needs far less memory."""
        return list(self)

    def scan(self, *, history: bool = False) -> Iterator[Record]:
        """The records one at a time, and unless it is asked for, without `history`, which is most of their bulk."""
        return (judged.record for judged in self._judged(self._targets, history))

    def history(self, record: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The history of the run that this record identifies, as the solver saw it."""
        run = record["problem"], record["start"], record["solver"]
        variants, variant = self.settings["variants"], record.get("variant", PLAIN)
        for (packed,) in self._rows(
            "SELECT history FROM plan JOIN runs USING (key) WHERE problem = (SELECT id FROM problems WHERE name = ?) "
            "AND start = ? AND solver = (SELECT id FROM solvers WHERE name = ?) AND variant = ? AND replicate = ?",
            *run,
            variants.index(variant) if variant in variants else -1,
            record.get("replicate", 1),
        ):
            with self._reading():
                return json.loads(zlib.decompress(packed))
        raise ProblemError("The study has no run of '{2}' on '{0}' from start {1}.".format(*run))

    @cached_property
    def missing(self) -> int:
        """How many runs are still to make, because the study was interrupted or is still running."""
        return self._rows("SELECT count(*) FROM plan")[0][0] - len(self)

    @cached_property
    def solvers(self) -> dict[str, dict[str, Any]]:
        """By the name that the records use: the solver's own `name`, its `description`, `options` and `hashes`, and
        the versions of the `libraries` that it uses.
        """
        with self._reading():
            return {
                name: json.loads(text) for name, text in self._rows("SELECT name, details FROM solvers ORDER BY id")
            }

    @cached_property
    def problems(self) -> dict[str, ProblemInfo]:
        """By the name that the records use."""
        described = {}
        with self._reading():
            for name, (_, details, _) in self._problems.items():
                target = self._targets[name]
                fields: dict[str, Any] = details | {key: tuple(details[key]) for key in ("tags", "starts")}
                fields["reference"] = details["reference"] and Reference(**details["reference"])
                del fields["warnings"]
                described[name] = ProblemInfo(
                    name,
                    **fields,
                    target=target.objective,
                    scale=target.scale,
                    allowed_violation=target.allowed_violation,
                )
        return described

    def problem(self, name: str) -> Problem | None:
        """The problem itself, rebuilt from the store with its data. None if it is made of Python callables."""
        if name not in self._problems:
            raise ProblemError(f"The study has no problem '{name}'.{suggestion(name, self._problems)}")
        with self._reading():
            query = "SELECT content, data FROM problems JOIN definitions USING (hash) WHERE name = ?"
            ((text, data),) = self._rows(query, name)
            if text is None:
                return None
            content = unpack_content(text, data)
            if not isinstance(content.get("data", {}), dict) or isinstance(content.get("data", {}).get("file"), str):
                raise ValueError("a problem's data are not inline")
            problem = Problem.from_dict(content)
            problem.name, problem.warnings = name, tuple(self._problems[name][1]["warnings"])
        return problem

    @cached_property
    def settings(self) -> dict[str, Any]:
        """`name`, `description`, `rule`, `tolerance`, `variants`, `replicates`, `seed`, `budget` and the rest."""
        with self._reading():
            stored = json.loads(self._rows("SELECT settings FROM sessions ORDER BY id DESC LIMIT 1")[0][0])
            return stored | {name: value for name, value in SINCE_FORMAT_1.items() if name not in stored}

    @cached_property
    def provenance(self) -> list[dict[str, Any]]:
        """For each command that made some of the records, oldest first: `date`, `versions` (by package), `processor`,
        `platform`, `seed`, `jobs`, `cluster` (the machines of a Dask cluster, or None), and `runs`, how many it made.
        """
        query = (
            "SELECT provenance, made FROM sessions JOIN (SELECT session, count(*) AS made FROM plan JOIN runs "
            "USING (key) GROUP BY session) ON session = id ORDER BY id"
        )
        with self._reading():
            return [json.loads(text) | {"runs": made} for text, made in self._rows(query)]

    def summary(self, variant: str | None = None) -> list[dict[str, Any]]:
        """For each solver: its `runs` (those that it can take), its `outcomes` counted, how many it `solved`, and over
        those the geometric means of `iterations`, `function` and `gradient` evaluations and `seconds`. With
        `variant`, such as "noise=0.01", only the runs on that one count.
        """
        from nlp_framework.harness.summary import summarise

        if variant not in (None, *self.settings["variants"]):
            raise ProblemError(f"The study has no variant {variant!r:.60}, but {'; '.join(self.settings['variants'])}.")
        position = None if variant is None else self.settings["variants"].index(variant)
        return summarise(self.solvers, (run.record for run in self._judged(self._targets, False, position)))

    def to_csv(self, path: FilePath | None = None) -> str:
        """A row for each record. Like the other exports, it returns the text, and writes it to `path` if given."""
        return self._deliver(exports.csv_text(self.scan()), path)

    def to_json(self, path: FilePath | None = None) -> str:
        return self._deliver(exports.json_text(self), path)

    def to_markdown(self, path: FilePath | None = None) -> str:
        return self._deliver(exports.markdown_text(self.scan(), exports.Layout.of(self.settings)), path)

    def to_latex(self, path: FilePath | None = None) -> str:
        """A `longtable` with the rules of `booktabs`."""
        return self._deliver(exports.latex_text(self.scan(), exports.Layout.of(self.settings)), path)

    def _deliver(self, pieces: Iterable[str], path: FilePath | None) -> str:
        text = "".join(pieces)
        if path is not None:
            with protecting_inputs(*self._inputs, any_reader=False):
                write_atomically(path, text)
        return text

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except NlpError:
            raise
        except (sqlite3.Error, zlib.error, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise NlpError(f"The store of {self._label} is damaged: {type(error).__name__}: {error}.") from None

    def _rows(self, query: str, *values: Any) -> list[Any]:
        with self._reading():
            return self._database.execute(query, values).fetchall()

    @cached_property
    def _problems(self) -> dict[str, tuple[int, dict[str, Any], dict[str, Any]]]:
        query = "SELECT name, id, details, measures FROM problems JOIN definitions USING (hash) ORDER BY id"
        with self._reading():
            return {row[0]: (row[1], json.loads(row[2]), json.loads(row[3] or "{}")) for row in self._rows(query)}

    @cached_property
    def _variants(self) -> list[Variant]:
        with self._reading():
            return read_variants(Reader(), self.settings["variants"])

    @cached_property
    def _has_costs_of_iterates(self) -> bool:
        """Whether its runs are of format 1, which kept the cost of each iterate and not of each evaluation."""
        return bool(self._rows("SELECT 1 FROM plan JOIN runs USING (key) WHERE format = 1 LIMIT 1"))

    @cached_property
    def _targets(self) -> dict[str, Target]:
        with self._reading():
            return {name: self._target(*entry) for name, entry in self._problems.items()}

    def _target(self, number: int, details: Mapping[str, Any], measures: Mapping[str, Any]) -> Target:
        reference = Reference(**details["reference"] or {})
        target = Target(
            self.settings["tolerance"],
            self.settings["feasibility"] * violation_scale(measures.get("constraint_size")),
            -1 if details["maximize"] else 1,
            measures.get("at_reference") if reference.objective is None else reference.objective,
            parameters=reference.parameters,
            local_minima=reference.local_minima,
            status=reference.status,
            rule=self.settings["rule"],
        )
        if target.status is not None:
            return replace(target, objective=None)
        verified = None
        if target.objective is None:
            query = (
                "SELECT objective, status, result FROM plan JOIN runs USING (key) WHERE problem = ? AND violation <= ? "
                "AND objective IS NOT NULL AND status {} ORDER BY ? * objective LIMIT 1"
            )
            best, verified = (
                self._rows(query.format(statuses), number, target.allowed_violation, target.sign)
                for statuses in ("!= 'infeasible'", "IN ('converged', 'acceptable')")
            )
            if not best or best[0][1] == "unbounded":
                return replace(target, status=best[0][1] if best else None)
            target = replace(target, objective=best[0][0], parameters=json.loads(best[0][2])["parameters"])
            if target.rule == MORE_WILD:
                target = replace(target, objective=self._best_evaluated(number, target))
        assert target.objective is not None
        scale, near = objective_scales(
            target.objective, measures.get("at_starts", ()), details["least_squares"], measures.get("variation")
        )
        confirmed = verified is None or any(
            abs(row[0] - target.objective) <= target.tolerance * scale for row in verified
        )
        return replace(target, scale=scale, near=near, confirmed=confirmed)

    def _best_evaluated(self, number: int, target: Target) -> float:
        """Moré and Wild's f_L: the best feasible value that any solver computed, whether or not it ended there."""
        assert target.objective is not None
        least = target.sign * target.objective
        query = "SELECT trail, format FROM plan JOIN runs USING (key) WHERE problem = ?"
        for packed, version in self._database.execute(query, (number,)):
            trail = _unpack_trail(packed, version)
            least = np.nanmin(target.sign * trail[trail[:, 1] <= target.allowed_violation, 0], initial=least)
        return float(target.sign * least)

    def _judged(self, targets: Mapping[str, Target], history: bool, only: int | None = None) -> Iterator[Judged]:
        """`only` is the position of the one variant that is wanted."""
        query = (
            f"SELECT {RUN}, result, trail, format, {'history' if history else 'NULL'} "
            f"FROM plan JOIN runs USING (key) WHERE ?1 IS NULL OR variant = ?1 ORDER BY {RUN}"
        )
        names, solvers = list(self._problems), list(self.solvers)
        with self._reading():
            levels = tolerances(self.settings["rule"], self.settings["tolerance"])
            for problem, start, k, replicate, solver, *stored, rows in self._database.execute(query, (only,)):
                name, (result, trail) = names[problem], _unpack_run(*stored)
                details, variant, target = self._problems[name][1], self._variants[k], targets[name]
                resolution = variant.resolution(target.objective or 0, details["least_squares"]) if any(variant) else 0
                target = target.for_run(result["start_objective"], resolution)
                outcome = target.judge(result)
                record = {
                    "problem": name,
                    "start": start,
                    "solver": solvers[solver],
                    "variant": variant.label,
                    "replicate": replicate,
                    "n": details["n"],
                    "seed": None,
                    "solved": outcome == Outcome.SOLVED,
                    "outcome": outcome.value,
                    "digits": details["reference"] and digits(result["parameters"], details["reference"]["parameters"]),
                    "reached": target.reached(trail, outcome == Outcome.SOLVED, levels),
                    **result,
                }
                if history:
                    record["history"] = json.loads(zlib.decompress(rows))
                yield Judged(record, trail, target)


def _unpack_run(text: str, packed: bytes, version: int) -> tuple[Record, np.ndarray]:
    result, trail = json.loads(text), _unpack_trail(packed, version)
    if version == 1:  # its trail is the history and the end
        ended_at_an_iterate = len(trail) > 1 and trail[-2, 0] == trail[-1, 0]
        result["records_iterations"] = bool(result["iterations"] or ended_at_an_iterate)
        result["own_stop"] = result["stop"]
    if not result["records_iterations"]:
        trail[:, 2] = np.nan
    return result, trail


def _unpack_trail(packed: bytes, version: int) -> np.ndarray:
    return np.frombuffer(packed, "<f8").reshape(-1, 2 + len(COUNTS) - (version == 1)).copy()
