"""The parser. Text becomes nested tuples and is never executed.

A tree is one of:
    ("number", value)                    ("name", name)                ("index", name, indices)
    ("chain", first, ((operator, tree), ...))    for runs of + - or of * / %, flat so that long sums need no depth
    ("compare", first, ((operator, tree), ...))  ("and" | "or", trees)         ("not" | "negate", tree)
    ("power", base, exponent)            ("call", name, arguments)     ("for", body, loops)
A loop is (variable, first, last, condition or None).
"""

import itertools
import re
from typing import Any

from nlp_framework import limits

Tree = tuple[Any, ...]

# \w leaves out combining marks: accents typed apart, and the vowels of the Indic and South-East Asian scripts.
_WORD = r"[^\W\d][\w\u0300-\u036f\u05b0-\u05bd\u064b-\u065f\u0900-\u109f\u1780-\u17d3\u20d0-\u20f0\u3099\u309a]*"
_TOKEN = re.compile(
    rf"""(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?
      | {_WORD}(?:\.{_WORD})*
      | `[^`]+`
      | \*\* | <= | >= | == | != | \.\. | \S""",
    re.VERBOSE,
)
_TYPOGRAPHY = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/"}
_TYPOGRAPHY |= {"≤": "<=", "≥": ">=", "≠": "!="}
_COMPARISONS = frozenset(("<", "<=", ">", ">=", "==", "!="))
_KEYWORDS = frozenset(("for", "in", "if", "and", "or", "not"))
_OR, _AND, _COMPARE, _SUM, _PRODUCT = range(1, 6)
_PRECEDENCE = {"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "%": _PRODUCT}
_PRECEDENCE.update(dict.fromkeys(_COMPARISONS, _COMPARE))


class ExpressionError(Exception):
    """A fault in a formula. The caller knows the file and the line, and adds them."""


class _Parser:
    def __init__(self, text: str) -> None:
        if len(text) > limits.EXPRESSION_LENGTH:
            raise ExpressionError(f"the formula is longer than the limit of {limits.EXPRESSION_LENGTH:,} characters")
        self.text = text
        self.tokens = [_TYPOGRAPHY.get(token, token) for token in _TOKEN.findall(text)]
        self.tokens.append("")
        if len(text) > limits.NAME_LENGTH and max(map(len, self.tokens)) > limits.NAME_LENGTH:
            raise ExpressionError(f"a name or a number is longer than the limit of {limits.NAME_LENGTH:,} characters")
        self.at = 0
        self.depth = 0

    def fail(self, expected: str) -> ExpressionError:
        token = self.tokens[self.at]
        if not token:
            return ExpressionError(f"expected {expected}, but the formula ends")
        hint = ""
        if token == "=" and self.tokens[self.at + 1] in ("<", ">"):
            hint = f". Write {self.tokens[self.at + 1]}="
        elif token == "=":
            hint = ". Write == for an equality and ~ between the sides of a model"
        elif token == "if":
            hint = ". Write where(condition, a, b) for a choice"
        elif self.at and (token[0].isalnum() or token == "(") and token not in _KEYWORDS and "operator" in expected:
            hint = ". A product needs *"
        column = next(m.start() for i, m in enumerate(_TOKEN.finditer(self.text)) if i == self.at) + 1
        return ExpressionError(f"expected {expected} at character {column}, but found {token[:30]!r}{hint}")

    def accept(self, token: str) -> bool:
        found = self.tokens[self.at] == token
        self.at += found
        return found

    def expect(self, token: str, description: str = "") -> None:
        if not self.accept(token):
            raise self.fail(description or f"'{token}'")

    def finish(self) -> None:
        self.expect("", "an operator or the end")

    def looped(self) -> Tree:
        body = self.binary(_OR)
        loops = []
        while self.accept("for"):
            variable = self.tokens[self.at]
            if not variable.isidentifier() or variable in _KEYWORDS:
                raise self.fail("the name of an index")
            self.at += 1
            self.expect("in")
            first = self.binary(_SUM)
            self.expect("..", "'..', as in 'for i in 1..n',")
            last = self.binary(_SUM)
            loops.append((variable, first, last, self.binary(_OR) if self.accept("if") else None))
        if len(loops) > limits.EXPRESSION_DEPTH:
            raise self.too_deep()
        return ("for", body, tuple(loops)) if loops else body

    def binary(self, lowest: int) -> Tree:
        tokens = self.tokens
        tree = self.operand()
        while (level := _PRECEDENCE.get(tokens[self.at], 0)) >= lowest:
            rest = []
            while _PRECEDENCE.get(operator := tokens[self.at]) == level:
                self.at += 1
                rest.append((operator, self.operand() if level == _PRODUCT else self.nested(level + 1)))
            if level <= _AND:
                tree = (rest[0][0], (tree, *(operand for _, operand in rest)))
            else:
                tree = ("compare" if level == _COMPARE else "chain", tree, tuple(rest))
        return tree

    def nested(self, lowest: int) -> Tree:
        # Half a level: it takes half the stack that a bracket does.
        self.depth += 1
        tree = self.binary(lowest)
        self.depth -= 1
        return tree

    @staticmethod
    def too_deep() -> ExpressionError:
        return ExpressionError(f"the formula is nested deeper than the limit of {limits.EXPRESSION_DEPTH} levels")

    def operand(self) -> Tree:
        self.depth += 2
        if self.depth > 2 * limits.EXPRESSION_DEPTH:
            raise self.too_deep()
        token = self.tokens[self.at]
        self.at += 1
        tree: Tree
        if token == "-":
            tree = ("negate", self.operand())
        elif token == "+":
            tree = self.operand()
        elif token == "not":
            tree = ("not", self.binary(_COMPARE))
        else:
            if token == "(":
                tree = self.binary(_OR)
                self.expect(")", "an operator or ')'")
            elif token[:1] in "0123456789." and token not in ("", ".", ".."):
                tree = ("number", float(token))
            elif token[:1] == "`" and len(token) > 2:
                tree = self.named(token[1:-1])
            elif (token[:1].isalpha() or token[:1] == "_") and token not in _KEYWORDS:
                tree = self.named(token)
            else:
                self.at -= 1
                raise self.fail("a number, a name or '('")
            if self.accept("^"):
                tree = ("power", tree, self.operand())
        self.depth -= 2
        return tree

    def named(self, name: str) -> Tree:
        opening = self.tokens[self.at]
        if opening != "(" and opening != "[":
            return ("name", name)
        closing = ")" if opening == "(" else "]"
        self.at += 1
        arguments = [self.looped()]
        while self.accept(","):
            arguments.append(self.looped())
        self.expect(closing, f"an operator, ',' or '{closing}'")
        return ("call" if opening == "(" else "index", name, tuple(arguments))


def parse(text: str) -> Tree:
    """Parse an expression or a comparison, with any `for` clauses after it."""
    parser = _Parser(text)
    try:
        tree = parser.looped()
    except RecursionError:
        raise parser.too_deep() from None
    parser.finish()
    return tree


def parse_model(text: str) -> tuple[Tree, Tree]:
    """Parse `response ~ prediction`."""
    parser = _Parser(text)
    try:
        response = parser.binary(_OR)
        parser.expect("~", "an operator or '~', as in 'y ~ a * x + b',")
        prediction = parser.binary(_OR)
    except RecursionError:
        raise parser.too_deep() from None
    parser.finish()
    return response, prediction


def free_names(text: str) -> list[str]:
    """The names in a formula other than functions, keywords, loop indices and pi, in the order of their first use."""
    tokens = ["", *_TOKEN.findall(text[: limits.EXPRESSION_LENGTH]), ""]
    taken = {"pi", "π", *_KEYWORDS, *(after for token, after in itertools.pairwise(tokens) if token == "for")}
    names = (token.strip("`") for token, after in itertools.pairwise(tokens) if after != "(" and token not in taken)
    return list(dict.fromkeys(name for name in names if name[:1].isalpha() or name[:1] == "_"))
