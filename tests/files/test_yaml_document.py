import math

import pytest
import yaml

from nlp_framework.errors import ProblemError
from nlp_framework.files import yaml_document
from nlp_framework.files.yaml_document import parse_yaml, read_yaml
from nlp_framework.limits import TEXT_BYTES, YAML_DEPTH


@pytest.fixture(autouse=True, params=["C", "Python"])
def parser(request, monkeypatch):
    if request.param == "Python":
        monkeypatch.delattr(yaml, "CSafeLoader", raising=False)


def data(text):
    return parse_yaml(text, "p.yaml").data


def test_scalars_follow_yaml_1_2():
    expected = {
        **{"1e-3": 0.001, "2e2": 200.0, "135e-1": 13.5, "1E0": 1.0, "-.5": -0.5, "3.": 3.0, "-.inf": -math.inf},
        **{"010": 10, "+7": 7, "0x1F": 31, "0o17": 15, ".nan": math.nan, "1" + "0" * 305: 1e305},
        **{"true": True, "False": False, "null": None, "~": None, "": None},
        **{
            word: word for word in ("y", "n", "on", "no", "yes", "off", "2024-01-05", "1:30", "1_000", "1,5", "e5", "=")
        },
        **{"'1e-3'": "1e-3", "!!str 5": "5", "!!float 5": 5.0, "!!int '5'": 5, "|-\n  7": "7"},
    }
    assert {text: repr(data(f"a: {text}")["a"]) for text in expected} == {k: repr(v) for k, v in expected.items()}


def test_keys_are_text():
    assert list(data("y: 1\nno: 1\n1: 1\n1.0: 1\ntrue: 1\nnull: 1")) == ["y", "no", "1", "1.0", "true", "null"]


def test_lines():
    document = parse_yaml("# c\na:\n  b: 1\n  c:\n    - x\n\n    - {d: 2,\n       e: 3}\n", "p.yaml")
    paths = [(), ("a", "b"), ("a", "c"), ("a", "c", 0), ("a", "c", 1, "e"), ("a", "c", 9), ("a", "b", "z"), ("z", "a")]
    assert [document.line(*path) for path in paths] == [2, 3, 4, 5, 8, 4, 3, 2]
    assert parse_yaml("", "p.yaml").line("a") is None


def test_anchors_and_merges_agree_with_pyyaml():
    text = "a: &a {p: 1, q: 2}\nb: &b {q: 3, r: &r 4}\nc:\n  p: *r\n  <<: [*a, *b]\nd: {<<: *b, '<<': 1}\ne: *a"
    assert data(text) == yaml.safe_load(text)
    assert parse_yaml(text, "p.yaml").line("c", "r") == 2


def test_a_file_as_windows_and_the_web_give_it(tmp_path):
    path = tmp_path / "p.yaml"
    path.write_bytes("---\r\nα:\r\n\xa0\xa0b:\xa01\r\n---\r\n".encode("utf-16"))
    document = read_yaml(path)
    assert (document.data, document.label, document.line("α", "b")) == ({"α": {"b": 1}}, str(path), 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\n'a': 3", r"line 3: duplicate key 'a' \(first on line 1\)"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("a: 1\nb: !!python/object/apply:math.sqrt [4]", "line 2: unknown tag !!python"),
        ("a: !mine 1", "line 1: unknown tag !mine"),
        ("a: !!int x", "does not fit"),
        ("a: !!seq {}", "does not fit"),
        ("a: 1\nmodel: `Time (s)` ~ a", "line 2: .*must be put in quotes"),
        ("a: *b", "line 1: .*put it in quotes"),
        ("a:\n  - * b", "line 2: .*must be put in quotes"),
        ("a: 1\nb: x: y", "line 2: .*holds ': '"),
        ("a: [x[1] <= 2]", "line 1: .*index must be put in quotes"),
        ("a:\n\tb: 1", "line 2: .*not tabs"),
        ('a: "C:\\data"', "line 1: .*single quotes"),
        ("a: 1\nb:2\nc: 3", "line 2: .*needs a space"),
        ("a: [1,\n  2\nb: 3", "line 3: .*starts on line 1"),
        ("[a]: 1", "line 1: a key must be a name"),
        ("a: {<<: 1}", "takes a mapping"),
        ("a: {<<: {}, <<: {}}", "duplicate key '<<'"),
        ("a: 1\nb: 1e999", "line 2: 1e999 is too large"),
        ("a: " + "9" * 5000, "too large"),
        ("a: 1\nb: \x07", "line 2: the character"),
        ('a: "\\UFFFFFFFF"', "not valid YAML"),
        ("%TAG !a! b\n---\na: 1", "line 1: %TAG"),
        ("a: &a [1, *a]", "line 1: .*inside the value"),
        ("a: &a {<<: *a}", "line 1: .*inside the value"),
    ],
    ids=lambda value: value[:30],
)
def test_faults(text, message):
    with pytest.raises(ProblemError, match=f"^p.yaml.*{message}"):
        data(text)


def test_nesting_is_limited():
    assert str(data("[" * YAML_DEPTH + "]" * YAML_DEPTH)) == "[" * YAML_DEPTH + "]" * YAML_DEPTH
    through_aliases = "- &a0 []\n" + "".join(f"- &a{i + 1} [*a{i}]\n" for i in range(100))
    for text in ("[" * (YAML_DEPTH + 1) + "]" * (YAML_DEPTH + 1), "{a: " * 100_000, "- " * 100_000, through_aliases):
        with pytest.raises(ProblemError, match="nested too deeply"):
            data(text)


def test_size_is_limited_with_aliases_expanded(monkeypatch):
    laughs = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(20))
    with pytest.raises(ProblemError, match=r"line 7: .* values, aliases expanded"):
        data(laughs)
    with pytest.raises(ProblemError, match="characters, aliases expanded"):
        data(f"- &a {'x' * (TEXT_BYTES // 200)}\n" + "- *a\n" * 200)
    with pytest.raises(ProblemError, match="the limit is"):
        data(" " * (TEXT_BYTES + 1))
    monkeypatch.setattr(yaml_document, "YAML_VALUES", 4)
    assert data("[1, 2, 3]") == [1, 2, 3]
    with pytest.raises(ProblemError, match="limit of 4 values"):
        data("[1, 2, 3, 4]")
