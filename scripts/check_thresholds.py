"""Check that each threshold in the numerical core has a name and a reason.

A number may stand in the definition of a module-level UPPER_CASE constant or enum member that has a comment, on its
line or heading its block. Anywhere else it must be plain algebra:

- 0 and 1;
- 2 and 3 as an exponent or in a subscript;
- 2 and 0.5, and 3 as a factor, unless they are compared: by an operator, or by min, max or clip.
"""

import keyword
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
FOLDERS = ("core", "verdict", "numerics")
SUFFIXES = (".py", ".pyx", ".pxd")

TOKEN = re.compile(
    r"""(?P<comment>\#[^\n]*)
    | (?P<string>"{3}(?:\\.|[^\\])*?"{3} | '{3}(?:\\.|[^\\])*?'{3} | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*')
    | (?P<cast><[A-Za-z_](?:[\w. ]*\w)?\**\??>)
    | (?P<number>0[xob][\da-fA-F_]+ | (?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?)
    | \\\n | \n | \w+ | \*\*=? | << | >> | -> | [-+*/<>=!]= | \S""",
    re.VERBOSE | re.DOTALL,
)
NAME = r"_?[A-Z][A-Z\d_]*"
CONSTANT = re.compile(rf"(cdef (\w+ )+)?{NAME}( , {NAME})*( \[ \w* \])?( : [^=]+)? = ")
# In an extern block a constant's C name can be its value.
EXTERNAL = re.compile(r"""const (\w+ )+?(?P<name>\w+) ["']\(?-?\.?\d""")
CONTAINER = re.compile(r"(cdef|cpdef|ctypedef) (enum|extern) |class \w+ \( [\w .,]*(Enum|Flag) \)")

COMPARISONS = {"<", "<=", ">", ">=", "==", "!="}
COMPARING_CALLS = {"min", "max", "fmin", "fmax", "minimum", "maximum", "clip"}
SEPARATORS = {",", ":", "=", "and", "or", "if", "else", "for"}
OPENING, CLOSING = {"(", "[", "{"}, {")", "]", "}"}

Token = re.Match[str]


def statements(source: str) -> Iterator[list[Token]]:
    """The tokens of each logical line, comments included. A blank line has none."""
    tokens: list[Token] = []
    depth = 0
    for token in TOKEN.finditer(source + "\n"):
        depth += (token[0] in OPENING) - (token[0] in CLOSING)
        if token[0] == "\n" and not depth:
            yield tokens
            tokens = []
        elif not token[0].endswith("\n") and token.lastgroup != "cast":
            tokens.append(token)


def surroundings(words: list[str], at: int) -> Iterator[tuple[list[str], str, str]]:
    """From a word outwards: the expression that holds it, the bracket round that, and the word before the bracket."""
    groups = [(-1, [[]])]
    path = []
    for index, word in enumerate(words):
        if word in OPENING:
            groups.append((index, [[]]))
        elif word in CLOSING:
            groups.pop()
        elif word in SEPARATORS:
            groups[-1][1].append([])
        else:
            groups[-1][1][-1].append(word)
        if index == at:
            path = [(start, expressions[-1]) for start, expressions in groups]
    for start, expression in reversed(path):
        yield expression, words[start] if start >= 0 else "", words[start - 1] if start > 0 else ""


def is_algebra(words: list[str], at: int) -> bool:
    word = words[at]
    value = int(word, 0) if word[:2] in ("0x", "0o", "0b") else float(word)
    if value in (0, 1):
        return True
    if value not in (0.5, 2, 3):
        return False
    if words[at - 1] == "**":
        return True
    for expression, bracket, before in surroundings(words, at):
        if COMPARISONS.intersection(expression) or (bracket == "(" and before in COMPARING_CALLS):
            return False
        is_operand = before in (")", "]") or (before.isidentifier() and not keyword.iskeyword(before))
        if bracket == "[" and is_operand:
            return True
    return value != 3 or "*" in words[at - 1 : at + 2]


def bare_thresholds(source: str) -> Iterator[tuple[int, str]]:
    """The line and the text of each number that breaks the rule."""
    headed = contained = False
    for tokens in statements(source):
        code = [token for token in tokens if token.lastgroup != "comment"]
        if not code:
            headed = bool(tokens)
            continue
        words = [token[0] for token in code]
        text = " ".join(words)
        commented = len(code) < len(tokens)
        at_module_level = code[0].start() == 0 or source[code[0].start() - 1] == "\n"
        if at_module_level:
            contained = bool(CONTAINER.match(text))
            if contained and words[-1] == ":":
                headed |= commented
                continue
        external = EXTERNAL.match(text)
        if external:
            named = bool(re.fullmatch(NAME, external["name"]))
            numbers = [token for token in code if token.lastgroup == "string"]
        else:
            lower_case_target = re.search(r", (?![A-Z_][A-Z\d_]* )\w+ = ", text) and words[0] == "cdef"
            named = bool((at_module_level or contained) and CONSTANT.match(text) and not lower_case_target)
            numbers = [
                token for at, token in enumerate(code) if token.lastgroup == "number" and not is_algebra(words, at)
            ]
        if not (named and (headed or commented)):
            yield from ((source.count("\n", 0, token.start()) + 1, token[0]) for token in numbers)
        headed &= named or (contained and not at_module_level)


def main(package: Path) -> int:
    paths = sorted(path for folder in FOLDERS for path in (package / folder).rglob("*") if path.suffix in SUFFIXES)
    findings = [
        f"{path.relative_to(package.parent)}:{line}: bare threshold {number}"
        for path in paths
        for line, number in bare_thresholds(path.read_text(encoding="utf-8"))
    ]
    if findings:
        print(
            *findings, "Make each a module-level UPPER_CASE constant, with a comment that gives its reason.", sep="\n"
        )
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main(ROOT / "nlp_framework"))
