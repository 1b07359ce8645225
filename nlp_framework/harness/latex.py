"""Tables that LaTeX compiles, whatever the names in them."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence

_SIGNS = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # at the start of a row they would be arguments of \\
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **dict(
        zip(
            "ßæÆœŒøØłŁı",
            (rf"\{name}{{}}" for name in ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"]),
            strict=True,
        )
    ),
    **{"–": "--", "—": "---", "…": r"\dots{}", "‘": "`", "’": "'", "“": "``", "”": "''", "\xa0": "~"},
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu "
    "nu xi pi rho sigma tau upsilon phi chi psi omega"
)
_MATH = {
    **dict(zip("αβγδεζηθικλμνξπρστυφχψω", _GREEK.split(), strict=True)),
    **dict(
        zip(
            "ΓΔΘΛΞΠΣΥΦΨΩ",
            ["Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"],
            strict=True,
        )
    ),
    **dict(
        zip(
            "ς×·±≤≥≈≠∞∇∂→ℓ",
            [
                "varsigma",
                "times",
                "cdot",
                "pm",
                "leq",
                "geq",
                "approx",
                "neq",
                "infty",
                "nabla",
                "partial",
                "to",
                "ell",
            ],
            strict=True,
        )
    ),
}
_LOOK_ALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο−", "ABEZHIKMNOPTXo-", strict=True))
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_SCRIPTS = {"<sub>": "textsubscript", "<super>": "textsuperscript"}

# pdfLaTeX stops at a character that it has no font for, so there it is written as its number.
_PREAMBLE = r"""% Needs \usepackage{booktabs,longtable}
\providecommand{\nlpchar}[2]{\ifdefined\Umathchar#2\else{[U+#1]}\fi}
"""


def escape(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if character in _MATH:
        return rf"\ensuremath{{\{_MATH[character]}}}"
    if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zl", "Zp"):
        return " "
    if character.isascii() or character in _LOOK_ALIKES:
        return _LOOK_ALIKES.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    if (plain := unicodedata.normalize("NFKC", character)) != character:
        script = _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0])
        return rf"\{script}{{{escape(plain)}}}" if script else escape(plain)
    return rf"\nlpchar{{{ord(character):04X}}}{{{character}}}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], alignment: str, floats: bool = False) -> Iterator[str]:
    """The cells are LaTeX already. With `floats` it is a `tabular`, to go in a float; else it breaks across pages."""
    environment = "tabular" if floats else "longtable"
    yield _PREAMBLE.replace(",longtable", "") if floats else _PREAMBLE
    yield f"\\begin{{{environment}}}{{{alignment}}}\n\\toprule\n{' & '.join(header)} \\\\\n\\midrule\n"
    yield "" if floats else "\\endhead\n"
    yield from (" & ".join(row) + " \\\\\n" for row in rows)
    yield f"\\bottomrule\n\\end{{{environment}}}\n"
