"""The report as one HTML page, with its scripts and data inside it."""

import json
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from nlp_framework.harness.judging import Outcome, recorded_iterations
from nlp_framework.harness.profiles import Profile
from nlp_framework.harness.report import curves
from nlp_framework.harness.report.comparison import RESOLUTIONS, Comparison, ProblemSet, span
from nlp_framework.harness.report.ranking import Ranking
from nlp_framework.harness.report.styles import BY_SIZE, LEADERS, MARKS, PROFILES
from nlp_framework.harness.study import Judged, ProblemInfo, Record
from nlp_framework.solving.result import plain

_TEMPLATES = Path(__file__).with_name("templates")
_MOST_STEPS = 500
_LONGEST_REASON = 2000


def render(comparison: Comparison, rankings: list[Ranking]) -> bytes:
    """`rankings` has one for each of `comparison.sets`."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from markupsafe import Markup
    from plotly.offline import get_plotlyjs

    def embedded(content: Any) -> Markup:
        # Without "<", nothing in it can end its script element or open a comment.
        return Markup(json.dumps(plain(content), allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"))

    def static(*names: str) -> Markup:
        return Markup("\n".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in names))

    styles = comparison.styles
    reasons: dict[str, int] = {}
    cases, details = [], []
    for row, judged in enumerate(_runs_by_case(comparison)):
        case = comparison.cases[row]
        runs = [_run(comparison, judged[s].record, reasons) if s in judged else None for s in range(len(styles))]
        cases.append({"label": comparison.label(case), "n": case.problem.n, "runs": runs})
        details.append(embedded(_details(comparison, row, judged)))
    data = {
        "solvers": [{"name": name, **look._asdict()} for name, look in styles.items()],
        "leaders": LEADERS,
        "outcomes": [{"name": outcome, "mark": mark, "shade": shade} for outcome, (mark, shade) in MARKS.items()],
        "resolutions": RESOLUTIONS,
        "axes": {measure: axis for measure, (_, axis) in PROFILES.items()},
        "sizeAxes": BY_SIZE,
        "tolerances": comparison.tolerances,
        "tolerance": comparison.tolerances.index(comparison.tolerance),
        "views": [_view(comparison, *pair) for pair in zip(comparison.sets, rankings, strict=True)],
        "cases": cases,
        "reasons": list(reasons),
    }
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(embedded=embedded, phrase=_phrase)
    page = environment.get_template("report.html").render(
        study=comparison.study,
        comparison=comparison,
        rankings=rankings,
        styles=styles,
        marks=MARKS,
        profiles=PROFILES,
        by_size=BY_SIZE,
        Outcome=Outcome,
        data=data,
        details=details,
        static=static,
        plotly=lambda: Markup(get_plotlyjs()),
    )
    return page.encode(errors="backslashreplace")


def _runs_by_case(comparison: Comparison) -> Iterator[dict[int, Judged]]:
    """For each case in turn, its runs by column. Only one case's trails are in memory at a time."""
    done = 0
    for row, runs in groupby(comparison.runs(), lambda run: comparison.place(run.record)[0]):
        yield from ({} for _ in range(done, row))
        yield {comparison.place(run.record)[1]: run for run in runs}
        done = row + 1
    yield from ({} for _ in range(done, len(comparison.cases)))


def _significant(value: float | None, digits: int) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")


def _run(comparison: Comparison, record: Record, reasons: dict[str, int]) -> dict[str, Any]:
    row, column = comparison.place(record)
    run: dict[str, Any] = {"outcome": list(MARKS).index(record["outcome"])}
    if record["digits"] is not None:
        run["digits"] = int(10 * record["digits"]) / 10  # 7.96 digits are not 8
    if record["solved"]:
        run["cost"] = {name: _significant(comparison.costs(name)[row, column], 7) for name in RESOLUTIONS}
    elif record["outcome"] != Outcome.UNSUPPORTED:
        run["reason"] = reasons.setdefault(_reason(record, comparison.cases[row].problem), len(reasons))
    return run


def _reason(record: Record, problem: ProblemInfo) -> str:
    facts = []
    if record["objective"] is not None:
        goal = "" if problem.target is None else f", against {problem.target:.8g}"
        facts.append(f"Objective {record['objective']:.8g}{goal}.")
    if (record["violation"] or 0) > problem.allowed_violation:
        facts.append(f"Violation {record['violation']:.2g}.")
    if record["stop"] and not record["success"]:
        facts.append(f"Stopped by '{record['stop']}'.")
    text = " ".join([*facts, record["message"]])
    return text if len(text) <= _LONGEST_REASON else text[:_LONGEST_REASON] + "…"


def _details(comparison: Comparison, row: int, judged: Mapping[int, Judged]) -> dict[str, Any]:
    info, records = comparison.cases[row].problem, {s: run.record for s, run in judged.items()}
    problem = comparison.study.problem(info.name) if info.regression else None
    fit, numbers = (problem and curves.fits(problem, records)) or (None, {})
    runs = {
        s: {
            "status": record["status"],
            "stop": record["stop"] or "",
            "objective": _significant(record["objective"], 10),
            "violation": _significant(record["violation"], 2),
            "spent": [
                recorded_iterations(record),
                *(record["evaluations"][name] for name in ("function", "gradient", "hessian")),
                _significant(record["seconds"] and 1e3 * record["seconds"], 3),
            ],
            "history": curves.convergence(judged[s], info, partial(comparison.spent, row)),
            "curve": numbers.get(s),
        }
        for s, record in records.items()
        if record["outcome"] != Outcome.UNSUPPORTED
    }
    return {"note": _note(info), "error": curves.error_label(info), "target": info.target, "fit": fit, "runs": runs}


def _note(problem: ProblemInfo) -> str:
    facts = [f"Parameters: {problem.n}.", f"Constraints: {problem.constraints}." if problem.constraints else ""]
    reference = problem.reference
    if reference and reference.status:
        facts.append(f"The right answer is '{reference.status}'.")
    elif problem.target is not None:
        known = reference and (reference.objective is not None or reference.parameters)
        facts.append(f"Target: {problem.target:.10g}, {'from the reference' if known else 'the best in this study'}.")
    return " ".join(filter(None, [*facts, problem.description]))


def _view(comparison: Comparison, problems: ProblemSet, ranking: Ranking) -> dict[str, Any]:
    def drawn(measure: str, tolerance: float) -> dict[str, Any]:
        profiles = comparison.profiles(measure, problems, tolerance)
        low, high = span(profiles, measure)
        bands = {
            s: [edge[_kept(profiles[s])].round(3).tolist() for edge in band]
            for s, band in comparison.bands(measure, problems, tolerance).items()
        }
        return {
            "low": low,
            "high": high,
            "curves": {s: _steps(profile) for s, profile in profiles.items()},
            "bands": bands,
        }

    def sized(measure: str, tolerance: float) -> dict[int, list[Any]]:
        found = comparison.by_size(measure, problems, tolerance).items()
        return {s: [(n, _significant(cost, 4), *counts) for n, cost, *counts in points] for s, points in found}

    return {
        "cases": problems.cases,
        "compared": len(problems.compared),
        "order": [comparison.solvers.index(standing.solver) for standing in ranking.standings],
        "profiles": [{name: drawn(name, tolerance) for name in PROFILES} for tolerance in comparison.tolerances],
        "sizes": [{name: sized(name, tolerance) for name in BY_SIZE} for tolerance in comparison.tolerances],
    }


def _kept(profile: Profile) -> np.ndarray:
    count = len(profile.steps)
    return np.linspace(0, count - 1, min(count, _MOST_STEPS)).round().astype(int)


def _steps(profile: Profile) -> tuple[list[float | None], list[int]]:
    kept = _kept(profile)
    # Only a true tie for the least may be drawn at 1.
    steps = [_significant(step if step <= 1 else max(step, 1.001), 4) for step in profile.steps[kept].tolist()]
    return steps, profile.counts[kept].tolist()


def _phrase(value: Any) -> str:
    """A setting in words, whatever its shape."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_phrase(item)}" for name, item in value.items()) or "not set"
    if isinstance(value, list | tuple):
        return "; ".join(map(_phrase, value)) or "not set"
    return "not set" if value is None or value == "" else str(value)
