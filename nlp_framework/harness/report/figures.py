"""The profiles as figures for papers."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from nlp_framework.errors import NlpError, missing_extra
from nlp_framework.files.text import write_atomically
from nlp_framework.harness.report.comparison import Comparison, ProblemSet, span
from nlp_framework.harness.report.ranking import Ranking
from nlp_framework.harness.report.styles import PROFILES, Style, style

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
    """Each profile of each set of problems, at the study's tolerance. `suffix` is "pdf" or "png"."""
    try:
        import matplotlib
    except ImportError:
        raise missing_extra("plot", "Writing figures") from None
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise NlpError(f"{folder} cannot be made a folder: {str(error.strerror).lower()}.") from None
    styles = {standing.solver: style(place) for place, standing in enumerate(rankings[0].standings)}
    written = []
    for problems, ranking in zip(comparison.sets, rankings, strict=True):
        shown = {standing.solver: styles[standing.solver] for standing in ranking.standings if standing.taken}
        prefix = re.sub("[^a-z]+", "-", problems.title.lower())
        for measure in PROFILES if shown else ():
            content = io.BytesIO()
            with matplotlib.rc_context(_SETTINGS):
                figure = draw(comparison, problems, measure, shown)
                undated = {"CreationDate": None} if suffix == "pdf" else None
                figure.savefig(content, format=suffix, dpi=300, bbox_inches="tight", metadata=undated)
            written.append(folder / f"{prefix}-{_NAMES.get(measure, f'performance-{measure}')}.{suffix}")
            write_atomically(written[-1], content.getvalue())
    return written


def draw(comparison: Comparison, problems: ProblemSet, measure: str, styles: dict[str, Style]) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

    profiles = comparison.profiles(measure, problems)
    low, high = span(profiles, measure)
    figure = Figure(figsize=(5, 3.6))
    axes = figure.add_subplot(xscale="log", xlim=(low, high), ylim=(-0.02, 1.02), xlabel=PROFILES[measure][1])
    axes.set_ylabel(f"Share of {len(problems.compared)} problems solved to {comparison.tolerance:g}")
    for place, (name, look) in enumerate(styles.items()):
        profile = profiles[comparison.solvers.index(name)]
        # Markers are staggered, so that curves that coincide can be told apart.
        marks = low * (high / low) ** ((np.arange(4) + 0.1 + 0.8 * (place * 0.618 % 1)) / 4)
        x = np.unique([low, *profile.steps[profile.steps > low], *marks, high])
        axes.plot(
            x,
            [profile.at(limit) for limit in x],
            drawstyle="steps-post",
            color=look.color,
            linestyle=(0, look.dash) if look.dash else "-",
            linewidth=1.1,
            marker=look.marker,
            markersize=5,
            markeredgewidth=0,
            markevery=np.searchsorted(x, marks).tolist(),
            zorder=3 - place / len(styles),
        )
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 1e3 * low else (1, 2, 5)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(color="0.92", linewidth=0.6)
    legend = axes.legend(
        axes.lines,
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
    for text, name in zip(legend.get_texts(), styles, strict=True):
        half = _LONGEST_LABEL // 2
        text.set_text(name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[-half:]}")
    return figure
