"""How each solver, outcome and profile looks, in the page and in the figures alike."""

import zlib
from collections.abc import Mapping
from typing import NamedTuple

from nlp_framework.harness.judging import Outcome

LEADERS = 7
"""So many solvers are drawn in colour at first, beside the user's own."""

# Okabe and Ito's palette for colour-blind readers, without the yellow that vanishes on white, and then three of Tol's.
# The solvers that are commonly compared differ. The order sets their dashes and markers, so a new one goes last.
_BLUE, _RED, _GREEN, _PINK, _ORANGE, _SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
_BLACK, _INDIGO, _OLIVE, _GREY = "#000000", "#332288", "#999933", "#777777"
SHIPPED = {
    "auto": _BLACK,
    **{"gauss-newton": _SKY, "hartley": _ORANGE, "dls": _PINK, "mdls": _GREEN, "levmar": _BLUE},
    **{"scipy-lm": _RED, "scipy-trf": _INDIGO, "scipy-dogbox": _OLIVE},
    **{"trust-region": _BLUE, "newton": _GREEN, "newton-ridge": _SKY, "quasi-newton": _ORANGE, "dogleg": _PINK},
    **{"conjugate-gradient": _OLIVE, "scipy-bfgs": _RED, "scipy-l-bfgs-b": _INDIGO, "scipy-cg": _GREY},
    **{"scipy-trust-exact": _GREY, "sqp": _BLUE, "sqp-watchdog": _SKY, "ipopt": _RED, "uno": _GREEN},
    **{"scipy-slsqp": _ORANGE, "nlopt-slsqp": _PINK, "scipy-trust-constr": _OLIVE},
    **{"scipy-nelder-mead": _INDIGO, "scipy-cobyqa": _GREEN, "dfo-ls": _RED},
    **{"l-bfgs": _GREY, "interior-point": _INDIGO},
}
_OWN = ("#e6003c", "#8e24c9", "#882255", "#00697a", "#7a4a00", "#d400b4")  # no shipped solver has these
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
    own: bool
    """Whether it is the user's own among shipped ones, and so is highlighted."""


def styles_of(names: Mapping[str, str], colors: Mapping[str, str]) -> dict[str, Style]:
    """`names` has each solver's own name by its name with options. Nothing here depends on a result.

    The colour follows the own name, in every study. So do the dash and the marker, unless another solver has taken
    the pair: their cycles have coprime lengths, so 40 solvers differ without colour.
    """
    styles, taken, pairs = {}, set[int](), len(_DASHES) * len(_MARKERS)
    mixed = any(name in SHIPPED for name in names.values())
    for label, name in sorted(names.items(), key=lambda item: (item[1] in SHIPPED, item[0] != item[1], item[0])):
        # The user's own has a solid line. Options move a solver by less than a cycle, to another dash and marker.
        place = list(SHIPPED).index(name) if name in SHIPPED else _hash(name) * len(_DASHES)
        place += 0 if label == name else 1 + _hash(label) % (len(_DASHES) - 1)
        place = next((k % pairs for k in range(place, place + pairs) if k % pairs not in taken), place % pairs)
        taken.add(place)
        color = colors.get(label) or SHIPPED.get(name) or _OWN[_hash(name) % len(_OWN)]
        marker = _MARKERS[place % len(_MARKERS)]
        styles[label] = Style(color, _DASHES[place % len(_DASHES)], *marker, mixed and name not in SHIPPED)
    return styles


def _hash(text: str) -> int:
    return zlib.crc32(text.encode(errors="backslashreplace"))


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

BY_SIZE = {"evaluations": "Evaluations", "seconds": "Seconds"}
"""The measures that are drawn against the number of parameters, and the titles of their axes."""
