"""YAML as plain data with line numbers, under the scalar rules of YAML 1.2.

PyYAML parses; the data is built here from its events. Its own composer recurses in C, which deep nesting
crashes, and its constructor follows YAML 1.1, where `1e-3` is text and `no` is false.
"""

import math
import os
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from nlp_framework.errors import ProblemError
from nlp_framework.files.text import FilePath, read_text
from nlp_framework.limits import TEXT_BYTES, YAML_DEPTH, YAML_VALUES

# A value's line, and the places of its items: a dict or a list like the value, or None for a scalar.
_Place = tuple[int, Any]

_WORDS: dict[str, object] = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL"), None),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
    **dict.fromkeys((".nan", ".NaN", ".NAN"), math.nan),
    **{sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in (".inf", ".Inf", ".INF")},
}
_NUMBER = re.compile(
    r"(?P<whole>[-+]?[0-9]{1,300}+)"
    r"|(?P<real>[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?)"
    r"|(?P<prefixed>0o[0-7]{1,200}|0x[0-9a-fA-F]{1,200})"
)
_STANDARD_TAG = "tag:yaml.org,2002:"
_TAG_TYPES = {"str": str, "int": int, "float": float, "bool": bool, "null": type(None), "map": dict, "seq": list}
_NO_KEY, _MERGE = object(), object()


@dataclass(frozen=True)
class Document:
    """The content of a YAML file. `label` names the file in messages."""

    data: Any
    label: str
    _root: _Place | None = None

    def line(self, *keys: str | int) -> int | None:
        """The line of the key or item (from 0) at this path, or that of its nearest ancestor."""
        if self._root is None:
            return None
        line, items = self._root
        for key in keys:
            try:
                line, items = items[key]
            except (LookupError, TypeError):
                break
        return line


def read_yaml(path: FilePath) -> Document:
    """Read a YAML file in any usual encoding."""
    return parse_yaml(read_text(path), os.fspath(path))


def parse_yaml(text: str, label: str) -> Document:
    """Parse one YAML document. Every fault is a ProblemError that names `label` and the line."""
    import yaml

    _check_text(text, label)
    text = text.replace("\xa0", " ")  # text from a web page is indented with no-break spaces, which look the same
    builder = _Builder(label)
    handlers = {
        yaml.ScalarEvent: builder.scalar,
        yaml.AliasEvent: builder.alias,
        yaml.MappingStartEvent: lambda event: builder.open(event, {}, {}),
        yaml.SequenceStartEvent: lambda event: builder.open(event, [], []),
        yaml.MappingEndEvent: builder.close,
        yaml.SequenceEndEvent: builder.close,
    }
    parser = getattr(yaml, "CSafeLoader", yaml.SafeLoader)(text)
    try:
        for event in iter(parser.get_event, None):
            if handler := handlers.get(type(event)):
                handler(event)
    except yaml.MarkedYAMLError as cause:
        raise _syntax_error(cause, text, label) from None
    except ProblemError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as cause:  # such as an escape that is no character
        raise ProblemError(f"{label}: this is not valid YAML ({cause}).") from None
    finally:
        parser.dispose()
    return builder.document or Document(None, label)


def _check_text(text: str, label: str) -> None:
    if len(text) > TEXT_BYTES:
        raise ProblemError(f"{label} has {len(text):,} characters; the limit is {TEXT_BYTES:,}.")
    for pattern, complaint in (
        (
            "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]",
            "the character {!r} is not allowed",
        ),
        # libyaml compares each such directive with all before it.
        ("%TAG(?<![^\r\n\x85\u2028\u2029\ufeff]%TAG)", "{} directives are not supported"),
    ):
        if found := re.search(pattern, text):
            line = text.count("\n", 0, found.start()) + 1
            raise ProblemError(f"{label}, line {line}: {complaint.format(found[0])}.")


class _Anchored(NamedTuple):
    """An anchor's value, and what each use of it adds to the expanded document."""

    value: Any
    items: Any
    values: int
    characters: int
    height: int
    spelling: str | None = None


@dataclass(slots=True)
class _Collection:
    """A mapping or a list that is being filled."""

    value: Any
    items: Any
    line: int
    anchor: str | None
    values_before: int
    characters_before: int
    height: int = 1
    key: Any = _NO_KEY
    key_line: int = 0
    merged: list[tuple[dict[str, Any], dict[str, _Place]]] | None = None


class _Builder:
    """Turns parser events into data, without recursion, and enforces the limits as it goes."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.document: Document | None = None
        self.stack: list[_Collection] = []
        self.anchors: dict[str, _Anchored | None] = {}  # None until the anchored collection ends
        self.values = self.characters = 0

    def scalar(self, event: Any) -> None:
        spelling, line = event.value, event.start_mark.line + 1
        plain = not event.style and event.tag is None
        value = self._resolve(spelling, line) if plain else self._tagged(event, line)
        self._count(1, len(spelling), line)
        if event.anchor:
            self.anchors[event.anchor] = _Anchored(value, None, 1, len(spelling), 0, spelling)
        self._add(value, None, line, _MERGE if plain and spelling == "<<" else spelling)

    def alias(self, event: Any) -> None:
        line = event.start_mark.line + 1
        if event.anchor not in self.anchors:
            raise self._error(line, f"*{event.anchor} refers to no anchor. {_QUOTE_HINT}")
        anchored = self.anchors[event.anchor]
        if anchored is None:
            raise self._error(line, f"*{event.anchor} stands inside the value that it refers to.")
        self._count(anchored.values, anchored.characters, line)
        self._nest(anchored.height, line)
        self._add(anchored.value, anchored.items, line, anchored.spelling)

    def open(self, event: Any, value: Any, items: Any) -> None:
        line = event.start_mark.line + 1
        if event.tag not in (None, "!") and self._tag_type(event.tag, line) is not type(value):
            raise self._error(line, "the tag does not fit this value.")
        self._nest(1, line)
        self.stack.append(_Collection(value, items, line, event.anchor, self.values, self.characters))
        self._count(1, 0, line)
        if event.anchor:
            self.anchors[event.anchor] = None

    def close(self, event: Any) -> None:
        done = self.stack.pop()
        for mapping, places in done.merged or ():
            for key in mapping:
                if key not in done.value:
                    done.value[key], done.items[key] = mapping[key], places[key]
        if done.anchor and self.anchors[done.anchor] is None:
            size = self.values - done.values_before, self.characters - done.characters_before
            self.anchors[done.anchor] = _Anchored(done.value, done.items, *size, done.height)
        self._nest(done.height, done.line)
        self._add(done.value, done.items, done.line, None)

    def _add(self, value: Any, items: Any, line: int, as_key: object) -> None:
        if not self.stack:
            if self.document is None:
                self.document = Document(value, self.label, (line, items))
            elif value is not None:  # a closing "---" starts an empty document, which loses nothing
                raise self._error(line, "a second document starts here, and a file may hold only one.")
            return
        parent = self.stack[-1]
        if type(parent.value) is list:
            parent.value.append(value)
            parent.items.append((line, items))
        elif parent.key is _NO_KEY:
            if as_key is None:
                raise self._error(line, f"a key must be a name, not a list or a mapping. {_QUOTE_HINT}")
            if as_key in parent.items:
                raise self._error(line, f"duplicate key '{as_key}' (first on line {parent.items[as_key][0]}).")
            parent.key, parent.key_line = as_key, line
        else:
            if parent.key is _MERGE:
                self._merge(parent, value, items)
            else:
                parent.value[parent.key], parent.items[parent.key] = value, (parent.key_line, items)
            parent.key = _NO_KEY

    def _merge(self, parent: _Collection, value: Any, items: Any) -> None:
        if parent.merged is not None:
            raise self._error(parent.key_line, "duplicate key '<<'. Merge several mappings with <<: [*a, *b].")
        is_list = isinstance(value, list)
        parent.merged = [(v, place[1]) for v, place in zip(value, items, strict=True)] if is_list else [(value, items)]
        if not all(isinstance(mapping, dict) for mapping, _ in parent.merged):
            raise self._error(parent.key_line, "'<<' takes a mapping or a list of mappings.")

    def _resolve(self, spelling: str, line: int) -> Any:
        number = _NUMBER.fullmatch(spelling)
        if number is None:
            return _WORDS.get(spelling, spelling)
        if number.lastgroup != "real":
            return int(spelling, 10 if number.lastgroup == "whole" else 0)
        value = float(spelling)
        if math.isinf(value):
            raise self._error(line, f"{spelling[:40]} is too large for a number. Infinity is written .inf.")
        return value

    def _tagged(self, event: Any, line: int) -> Any:
        wanted = str if event.tag in (None, "!") else self._tag_type(event.tag, line)
        value = event.value if wanted is str else self._resolve(event.value, line)
        if wanted is float and type(value) is int:
            return float(value)
        if type(value) is not wanted:
            raise self._error(line, f"the tag does not fit the value {event.value[:40]!r}.")
        return value

    def _tag_type(self, tag: str, line: int) -> type:
        if not tag.startswith(_STANDARD_TAG) or tag.removeprefix(_STANDARD_TAG) not in _TAG_TYPES:
            raise self._error(line, f"unknown tag {tag.replace(_STANDARD_TAG, '!!')[:80]}.")
        return _TAG_TYPES[tag.removeprefix(_STANDARD_TAG)]

    def _count(self, values: int, characters: int, line: int) -> None:
        self.values += values
        self.characters += characters
        if self.values > YAML_VALUES:
            raise self._error(
                line, f"past the limit of {YAML_VALUES:,} values, aliases expanded. Long columns belong in a data file."
            )
        if self.characters > TEXT_BYTES:
            raise self._error(line, f"past the limit of {TEXT_BYTES:,} characters, aliases expanded.")

    def _nest(self, height: int, line: int) -> None:
        if len(self.stack) + height > YAML_DEPTH:
            raise self._error(line, f"nested too deeply; the limit is {YAML_DEPTH} levels.")
        if self.stack:
            self.stack[-1].height = max(self.stack[-1].height, height + 1)

    def _error(self, line: int, message: str) -> ProblemError:
        return ProblemError(f"{self.label}, line {line}: {message}")


_QUOTE_HINT = "If this is a formula, put it in quotes."
_HINTS = (
    (r"^ *\t", "Indent with spaces, not tabs."),
    ("^```", "Remove the Markdown fence."),
    (r'"[^"]*\\', "Inside double quotes a backslash is an escape: use single quotes."),
    (r"(?:^\s*-|:|[\[,])\s*[`*@%]", "A formula that starts with `, *, @ or % must be put in quotes."),
    (r"^[^{]*?: [^{]*: ", "A formula or text that holds ': ' must be put in quotes."),
    (r"[\[{].*\w\[", "Inside [...] or {...}, a formula with an index must be put in quotes."),
    (r"^\s*[\w-]+:[^\s/\\]", "A colon needs a space after it."),
)


def _syntax_error(cause: Any, text: str, label: str) -> ProblemError:
    mark, context = cause.problem_mark or cause.context_mark, cause.context_mark
    # A key without its colon is noticed only on the next line.
    if context and "simple key" in cause.context:
        mark = context
    lines = text.rstrip("\n").split("\n", mark.line + 1)
    index = min(mark.line, len(lines) - 1)
    message = cause.problem
    if context and context.line < index and "block" not in cause.context:
        message += f" {cause.context} that starts on line {context.line + 1}"
    hint = next((f" {hint}" for pattern, hint in _HINTS if re.search(pattern, lines[index][:500])), "")
    return ProblemError(f"{label}, line {index + 1}: this is not valid YAML ({message}).{hint}")
