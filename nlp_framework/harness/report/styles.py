"""How each solver, outcome and profile looks, in the page and in the figures alike."""

from typing import NamedTuple

from nlp_framework.harness.judging import Outcome

# Okabe and Ito's palette for colour-blind readers, without the yellow that vanishes on white.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (8, 2))
_MARKERS = (
    ("circle", "o", "M-4,0a4,4 0 1,0 8,0a4,4 0 1,0-8,0"),
    ("square", "s", "M-4,-4h8v8h-8z"),
    ("triangle-up", "^", "M-5,4h10L0,-5z"),
    ("diamond", "D", "M-5,0L0,5L5,0L0,-5z"),
    ("triangle-down", "v", "M-5,-4h10L0,5z"),
    ("x", "X", "M0,2l3,3l2,-2l-3,-3l3,-3l-2,-2l-3,3l-3,-3l-2,2l3,3l-3,3l2,2z"),
    ("star", "*", "M0,-6L1.4,-1.9H5.7L2.2,0.7L3.5,4.9L0,2.3L-3.5,4.9L-2.2,0.7L-5.7,-1.9H-1.4z"),
    ("cross", "P", "M-1.6,-5h3.2v3.4H5v3.2H1.6V5h-3.2V1.6H-5v-3.2h3.4z"),
)


class Style(NamedTuple):
    color: str
    dash: tuple[float, ...]
    """On and off, in line widths."""
    symbol: str
    """The marker's name in Plotly; then its name in Matplotlib, and its SVG path."""
    marker: str
    path: str


def style(place: int) -> Style:
    """The three cycles have coprime lengths, so 40 solvers differ without colour, and 280 with it."""
    return Style(COLORS[place % len(COLORS)], _DASHES[place % len(_DASHES)], *_MARKERS[place % len(_MARKERS)])


MARKS = {
    Outcome.SOLVED: ("", ""),
    Outcome.FALSE_SUCCESS: ("!", "false"),
    Outcome.LOCAL_MINIMUM: ("L", "lost"),
    Outcome.INACCURATE: ("≈", "lost"),
    Outcome.NOT_SOLVED: ("×", "lost"),
    Outcome.TIMEOUT: ("T", "lost"),
    Outcome.CRASHED: ("C", "lost"),
    Outcome.UNSUPPORTED: ("·", "absent"),
}
"""The sign that stands for each outcome in the table of problems, and its CSS class."""

PROFILES = {
    "evaluations": ("Performance profile: evaluations", "Evaluations, as a multiple of the least"),
    "iterations": ("Performance profile: iterations", "Iterations, as a multiple of the least"),
    "seconds": ("Performance profile: time", "Time, as a multiple of the least"),
    "data": ("Data profile", "Budget, in units of n + 1 function values"),
}
"""Each plot's title, and the title of its horizontal axis."""
