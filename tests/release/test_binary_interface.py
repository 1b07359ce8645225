"""A compiled plugin has the layouts of the .pxd files that it sees built in, so any change to them needs a new number.

It sees the modules that docs/cython.md has a heading for, and all that they cimport.
Raise the number of BinaryInterface in linalg/memory.pxd and .pyx, and record it with:

    python tests/release/test_binary_interface.py
"""

import hashlib
import re
import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "nlp_framework"
PAGE = Path(__file__).parents[2] / "docs" / "cython.md"
RECORD = Path(__file__).with_name("binary_interfaces.txt")


def declarations(text):
    """The words and the indentation of each statement, without comments, docstrings or breaks inside brackets."""
    text = re.sub(r'""".*?"""|#[^\n]*', lambda match: match[0] if "#define" in match[0] else "", text, flags=re.DOTALL)
    text = re.sub(r"\([^()]*\)", lambda match: match[0].replace("\n", " "), text)
    return [(len(line) - len(line.lstrip()), re.findall(r"\w+|\S", line)) for line in text.splitlines() if line.strip()]


def documented():
    modules = re.findall(r"^## `([\w.]+)`", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    return [PACKAGE / f"{module.replace('.', '/')}.pxd" for module in modules]


def cimported(path, package):
    """The package's .pxd files that this one names, with those of the packages on the way to them."""
    for _, words in declarations(path.read_text()):
        if "cimport" not in words:
            continue
        at = words.index("cimport")
        origin = "".join(words[1:at])
        dots = len(origin) - len(origin.lstrip("."))
        for item in " ".join(words[at + 1 :]).strip("( )").split(","):
            folder = path.parents[dots - 1] if dots else package.parent
            for part in re.findall(r"\w+", f"{origin} {item.split(' as ')[0]}"):
                folder /= part
                yield from filter(Path.exists, [folder.with_suffix(".pxd"), folder / "__init__.pxd"])


def visible(roots, package=PACKAGE):
    found, waiting = set(), list(roots)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += cimported(path, package)
    return sorted(found)


def current():
    content = [(path.relative_to(PACKAGE).as_posix(), declarations(path.read_text())) for path in visible(documented())]
    number = re.search(r"class BinaryInterface(\d+)", (PACKAGE / "linalg/memory.pxd").read_text())[1]
    return number, hashlib.sha256(repr(content).encode()).hexdigest()


def recorded():
    return dict(line.split() for line in RECORD.read_text().splitlines())


def test_the_declarations_are_those_of_this_number():
    number, digest = current()
    assert recorded().get(number) == digest, __doc__


def test_comments_and_wrapping_do_not_count_but_layout_does():
    before = declarations("cdef class A:\n    cdef int a, b\n    cdef void f(self, int x)\n")
    assert before == declarations('cdef class A:\n    """A."""\n    cdef int a, b  # b\n    cdef void f(self,\n int x)')
    assert before != declarations("cdef class A:\n    cdef int b, a\n    cdef void f(self, int x)\n")


def test_a_plugin_sees_the_documented_files_and_not_the_compiler_or_the_session():
    seen = {path.relative_to(PACKAGE).with_suffix("").as_posix() for path in visible(documented())}
    assert {"core/run", "linalg/memory", "numerics/merit"} <= seen
    assert "core/history" in seen and PACKAGE / "core/history.pxd" not in documented()
    assert not [name for name in seen if name.startswith(("expressions/", "solving/")) or name.endswith("/session")]


def test_every_form_of_cimport_is_followed_to_any_depth(tmp_path):
    files = {
        "a/root": "from libc.math cimport fabs\nfrom pack.a.first cimport (\n A,\n B,\n)\n# cimport pack.a.hidden",
        "a/first": "cimport pack.b.second as hidden, pack.b.third",
        "a/hidden": "from pack.a.root cimport C",
        "a/sixth": "from pack.a.root cimport *",
        "b/__init__": "",
        "b/second": "from pack.b cimport fourth",
        "b/third": "from . cimport fifth",
        "b/fourth": '"""from pack.a.hidden cimport D"""',
        "b/fifth": "from ..a.sixth cimport E",
    }
    package = tmp_path / "pack"
    for name, text in files.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / f"{name}.pxd").write_text(text)
    expected = sorted(package / f"{name}.pxd" for name in files if name != "a/hidden")
    assert visible([package / "a/root.pxd"], package) == expected


if __name__ == "__main__":
    number, digest = current()
    if recorded().get(number, digest) != digest and "--unreleased" not in sys.argv:
        sys.exit(f"BinaryInterface{number} is taken. Raise the number, or pass --unreleased if it was never released.")
    RECORD.write_text("".join(f"{key} {value}\n" for key, value in (recorded() | {number: digest}).items()))
