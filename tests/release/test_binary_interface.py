"""A compiled plugin has the layouts of the .pxd files built in, so any change to them needs a new number.

Raise the number of BinaryInterface in linalg/memory.pxd and .pyx, and record it with:

    python tests/release/test_binary_interface.py
"""

import hashlib
import re
import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "nlp_framework"
RECORD = Path(__file__).with_name("binary_interfaces.txt")


def declarations(text):
    """The words and the indentation of each statement, without comments, docstrings or breaks inside brackets."""
    text = re.sub(r'""".*?"""|#[^\n]*', lambda match: match[0] if "#define" in match[0] else "", text, flags=re.DOTALL)
    text = re.sub(r"\([^()]*\)", lambda match: match[0].replace("\n", " "), text)
    return [(len(line) - len(line.lstrip()), re.findall(r"\w+|\S", line)) for line in text.splitlines() if line.strip()]


def current():
    files = sorted(PACKAGE.rglob("*.pxd"))
    content = [(path.relative_to(PACKAGE).as_posix(), declarations(path.read_text())) for path in files]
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


if __name__ == "__main__":
    number, digest = current()
    if recorded().get(number, digest) != digest and "--unreleased" not in sys.argv:
        sys.exit(f"BinaryInterface{number} is taken. Raise the number, or pass --unreleased if it was never released.")
    RECORD.write_text("".join(f"{key} {value}\n" for key, value in (recorded() | {number: digest}).items()))
