"""A fit as paragraphs and tables, and any such blocks as text or HTML."""

import html
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from nlp_framework.inference.estimates import Estimates

Intervals = Mapping[str, tuple[float, float]]

_MOST_CORRELATED = 20


class Grid(NamedTuple):
    """The first row is the header. The first column, and a last one headed "note", are aligned left."""

    rows: list[list[str]]

    def is_left(self, column: int) -> bool:
        return column == 0 or self.rows[0][column] == "note"


def describe_fit(fit: Estimates, level: float, intervals: Mapping[str, Intervals]) -> list[str | Grid]:
    methods = "" if fit.methods == [fit.solver] else f" ({', then '.join(fit.methods)})"
    weighted = ", weighted" if fit._problem._regression.model.weight is not None else ""
    loss = "sum of squares" if fit.loss is None else f"total loss ({fit.loss})"
    heading = [
        f"{fit.problem}: {' '.join(fit.model.split())}",
        f"{fit.status} by {fit.solver}{methods} in {fit.iterations} iterations",
        *([] if fit.status == "converged" else [fit.message]),
        f"{fit.rows:,} rows{weighted}; {loss} {fit.objective:.10g}",
    ]
    blocks: list[str | Grid] = ["\n".join(heading), _estimates(fit, level, intervals)]
    if fit.constraints:
        rows = [
            [
                name,
                format_number(entry["value"], 8),
                "yes" if entry["active"] else "no",
                format_number(entry["multiplier"]),
            ]
            for name, entry in fit.constraints.items()
        ]
        blocks.append(Grid([["constraint", "value", "active", "multiplier"], *rows]))
    blocks += describe_correlations(list(fit.parameters), fit.correlation)
    if fit.anova and fit.success:
        rows = [
            [
                source.replace("_", " "),
                format_number(entry["sum_of_squares"], 8),
                str(entry["degrees_of_freedom"]),
                "" if source.endswith("total") else format_number(entry["mean_square"], 8),
            ]
            for source, entry in fit.anova.items()
        ]
        blocks.append(Grid([["source", "sum of squares", "df", "mean square"], *rows]))
        if fit.r_squared == fit.r_squared:
            blocks.append(f"R squared {fit.r_squared:.6f}")
        if fit.absolute_sigma:
            blocks.append("The errors take the weights as 1 / variance, and are not scaled by the residual variance.")
    return blocks


def _estimates(fit: Estimates, level: float, intervals: Mapping[str, Intervals]) -> Grid:
    rows = [["parameter", "estimate", "standard error"]]
    for method in intervals:
        rows[0] += [f"{'' if method == 't' else f'{method} '}{100 * level:g}% {end}" for end in ("lower", "upper")]
    rows[0].append("note")
    for name, x in fit.parameters.items():
        numbers = [fit.standard_errors[name], *(end for ends in intervals.values() for end in ends[name])]
        note = fit.notes.get(name, "")
        cells = [format_number(numbers[0]), *(format_end(end, numbers[0]) for end in numbers[1:])]
        rows.append([name, format_number(x, 10), *([""] * len(cells) if note == "fixed" else cells), note])
    used = [k for k in range(len(rows[0])) if k < 2 or any(row[k] for row in rows[1:])]
    return Grid([[row[k] for k in used] for row in rows])


def describe_correlations(names: list[str], matrix: np.ndarray) -> list[str | Grid]:
    known = np.flatnonzero(np.isfinite(matrix.diagonal())).tolist()
    if len(known) > _MOST_CORRELATED:
        return [f"The correlations of {len(known)} parameters are too many to show."]
    rows = [[names[i], *(f"{matrix[i, j]:.4f}" if j <= i else "" for j in known)] for i in known]
    return [Grid([["correlation", *(names[j] for j in known)], *rows])] if len(known) > 1 else []


def format_number(value: float, digits: int = 6) -> str:
    return f"{value:.{digits}g}" if value == value else ""


def format_end(value: float, error: float) -> str:
    """An interval's end, with enough digits to tell it from the estimate."""
    ratio = abs(value) / error if error > 0 else 0
    return format_number(value, min(3 + int(np.log10(ratio)), 17) if 1e3 < ratio < np.inf else 6)


def as_text(blocks: Sequence[str | Grid], warnings: Sequence[str] = ()) -> str:
    paragraphs = [block if isinstance(block, str) else _aligned(block) for block in blocks]
    return "\n\n".join(filter(None, [*paragraphs, "\n".join(f"Warning: {warning}" for warning in warnings)]))


def _aligned(grid: Grid) -> str:
    widths = [max(map(_width, column)) for column in zip(*grid.rows, strict=True)]
    lines = []
    for row in [grid.rows[0], ["-" * width for width in widths], *grid.rows[1:]]:
        gaps = [" " * (width - _width(text)) for text, width in zip(row, widths, strict=True)]
        lines.append("  ".join(text + gaps[k] if grid.is_left(k) else gaps[k] + text for k, text in enumerate(row)))
    return "\n".join(line.rstrip() for line in lines)


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else not unicodedata.combining(c) for c in text)


def as_html(blocks: Sequence[str | Grid], warnings: Sequence[str] = ()) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, str):
            parts.append(f"<p>{'<br>'.join(map(html.escape, block.splitlines()))}</p>")
            continue
        sides = [f'style="text-align: {"left" if block.is_left(k) else "right"}"' for k in range(len(block.rows[0]))]
        lines = [
            "".join(f"<{tag} {side}>{html.escape(text)}</{tag}>" for text, side in zip(row, sides, strict=True))
            for row, tag in zip(block.rows, ["th"] + ["td"] * len(block.rows), strict=False)
        ]
        body = "".join(f"<tr>{line}</tr>" for line in lines[1:])
        parts.append(f"<table><thead><tr>{lines[0]}</tr></thead><tbody>{body}</tbody></table>")
    parts += [f"<p><strong>Warning:</strong> {html.escape(warning)}</p>" for warning in warnings]
    # The classes keep a notebook from reading dollar signs in a name as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
