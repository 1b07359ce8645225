"""The profiles, and cost against size, as figures for papers."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nlp_framework.errors import missing_extra
from nlp_framework.files.text import make_folder, write_atomically
from nlp_framework.harness.judging import tolerance_key
from nlp_framework.harness.report.comparison import Comparison, ProblemSet, span
from nlp_framework.harness.report.ranking import Ranking
from nlp_framework.harness.report.styles import BY_SIZE, PROFILES, Style

_SETTINGS: Any = {
    "font.size": 9,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.usetex": False,
    "text.parse_math": False,  # a "$" in a solver's name is a "$"
}
_NAMES = {"seconds": "performance-time", "data": "data"}
_LEGEND_ROWS = 22
_LONGEST_LABEL = 60


def write_figures(comparison: Comparison, rankings: list[Ranking], folder: Path, suffix: str) -> list[Path]:
    """For each set of problems and each chosen tolerance, or else the study's. `suffix` is "pdf" or "png"."""
    try:
        import matplotlib
    except ImportError:
        raise missing_extra("plot", "Writing figures") from None
    make_folder(folder)
    written, undated = [], {"CreationDate": None} if suffix == "pdf" else None
    with matplotlib.rc_context(_SETTINGS):
        for stem, figure in _figures(comparison, rankings):
            content = io.BytesIO()
            figure.savefig(content, format=suffix, dpi=300, bbox_inches="tight", metadata=undated)
            written.append(folder / f"{stem}.{suffix}")
            write_atomically(written[-1], content.getvalue())
    return written


def _figures(comparison: Comparison, rankings: list[Ranking]) -> Iterator[tuple[str, Any]]:
    chosen = comparison.choices.tolerances
    for problems, ranking in zip(comparison.sets, rankings, strict=True):
        shown = [standing.solver for standing in ranking.standings if standing.taken]
        for tolerance in dict.fromkeys(chosen or [comparison.tolerance]) if shown else ():
            ending = f"-{tolerance_key(tolerance)}" if chosen else ""
            for measure in PROFILES:
                figure = draw_profile(comparison, problems, measure, tolerance, shown)
                yield f"{problems.stem}-{_NAMES.get(measure, f'performance-{measure}')}{ending}", figure
            for measure in (measure for measure in BY_SIZE if comparison.by_size(measure, problems, tolerance)):
                figure = draw_by_size(comparison, problems, measure, tolerance, shown)
                yield f"{problems.stem}-size-{measure.replace('seconds', 'time')}{ending}", figure


def draw_profile(
    comparison: Comparison, problems: ProblemSet, measure: str, tolerance: float, shown: Sequence[str]
) -> Any:
    from matplotlib.ticker import PercentFormatter

    profiles, bands = comparison.profiles(measure, problems, tolerance), comparison.bands(measure, problems, tolerance)
    low, high = span(profiles, measure)
    axes = _axes(low, high, PROFILES[measure][1])
    noun = "runs" if comparison.replicates > 1 else "problems"
    axes.set(ylim=(-0.02, 1.02), ylabel=f"Share of {len(problems.compared)} {noun} solved to {tolerance:g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    for place, name in enumerate(shown):
        s, look = comparison.solvers.index(name), comparison.styles[name]
        # Markers are staggered, so that curves that coincide can be told apart.
        marks = low * (high / low) ** ((np.arange(4) + 0.1 + 0.8 * (place * 0.618 % 1)) / 4)
        x = np.unique([low, *profiles[s].steps[profiles[s].steps > low], *marks, high])
        every = np.searchsorted(x, marks).tolist()
        axes.plot(x, profiles[s].shares(x), drawstyle="steps-post", markevery=every, **_line(look, place / len(shown)))
        if s in bands:
            passed = np.searchsorted(profiles[s].steps, x, side="right")
            edges = (np.append(0, edge)[passed] for edge in bands[s])
            axes.fill_between(x, *edges, step="post", color=look.color, alpha=0.16, linewidth=0)
    return _with_legend(axes, axes.lines, {name: comparison.styles[name] for name in shown})


def draw_by_size(
    comparison: Comparison, problems: ProblemSet, measure: str, tolerance: float, shown: Sequence[str]
) -> Any:
    """A hollow marker is a mean over only some of the problems of that size, since the solver failed the others."""
    found = comparison.by_size(measure, problems, tolerance)
    sizes = [comparison.cases[row].problem.n for row in problems.compared]
    axes = _axes(min(sizes) / 1.15, max(sizes) * 1.15, "Parameters, n")
    axes.set(yscale="log", ylabel=f"{BY_SIZE[measure]}, where solved to {tolerance:g}")
    lines, styles = [], {name: comparison.styles[name] for name in shown if comparison.solvers.index(name) in found}
    for place, (name, look) in enumerate(styles.items()):
        n, cost, solved, runs = np.array(found[comparison.solvers.index(name)]).T
        line = _line(look, place / len(shown))
        lines += axes.plot(n, cost, markevery=(solved == runs).tolist(), **line)
        hollow = {"linestyle": "none", "markerfacecolor": "white", "markeredgewidth": 0.8}
        axes.plot(n[solved < runs], cost[solved < runs], **line | hollow)
    _plain_ticks(axes.yaxis)
    return _with_legend(axes, lines, styles)


def _axes(low: float, high: float, title: str) -> Any:
    from matplotlib.figure import Figure

    axes = Figure(figsize=(5, 3.6)).add_subplot(xscale="log", xlim=(low, high), xlabel=title)
    _plain_ticks(axes.xaxis)
    axes.grid(color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)
    return axes


def _plain_ticks(axis: Any) -> None:
    """Of a logarithmic axis. Matplotlib's own are formulas, which `_SETTINGS` would print as they are written."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1,) if high > 1e3 * low else (1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def _line(look: Style, depth: float) -> dict[str, Any]:
    """The user's own solver is thicker, and on top."""
    return {
        "color": look.color,
        "linestyle": (0, look.dash) if look.dash else "-",
        "linewidth": 2.2 if look.own else 1.1,
        "marker": look.marker,
        "markersize": 6.5 if look.own else 5,
        "markeredgewidth": 0,
        "zorder": 3 + look.own - depth,
    }


def _with_legend(axes: Any, lines: Sequence[Any], styles: dict[str, Style]) -> Any:
    legend = axes.legend(
        lines,
        ["-"] * len(styles),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        fontsize=7,
        labelspacing=0.35,
        handlelength=4,
        ncols=-(-len(styles) // _LEGEND_ROWS),
    )
    # Set afterwards, since a legend may drop a label that starts with "_".
    for text, (name, look) in zip(legend.get_texts(), styles.items(), strict=True):
        half = _LONGEST_LABEL // 2
        text.set_text(name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[-half:]}")
        text.set_fontweight("bold" if look.own else "normal")
    return axes.figure
