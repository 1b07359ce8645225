import codecs
import os

import pytest

from nlp_framework.errors import DataError, NlpError, ProblemError
from nlp_framework.files.text import read_text, write_atomically

TEXT = "name: Température (°C)\nsize: 3 µm\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.txt"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"]
)
def test_encodings_and_line_ends(path, encoding, line_end):
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Время;Температура образца;Давление в камере\n1;2;3\n", "cp1251"),
        ("時間,試料の温度,チャンバーの圧力\n1,2,3\n", "cp932"),
        ("Größe;Maße\n", "cp1252"),
        ("Время\n", "utf-16"),
    ],
)
def test_other_scripts(path, text, encoding):
    path.write_bytes(text.encode(encoding))
    assert read_text(path) == text


def test_a_stray_byte_does_not_spoil_utf8(path):
    path.write_bytes("Température °C, Zo".encode() + b"\xeb")
    assert read_text(path) == "Température °C, Zoë"


def test_a_given_encoding_is_used_but_yields_to_a_mark(path):
    path.write_bytes("č".encode("cp1250"))
    assert read_text(path, encoding="cp1250") == "č"
    path.write_bytes(codecs.BOM_UTF8 + "č".encode())
    assert read_text(path, encoding="cp1250") == "č"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"a\nb\xe9\n", {"encoding": "utf-8"}, "line 2: this is not utf-8"),
        (b"a", {"encoding": "klingon"}, "'klingon' is not a text encoding"),
        (b"a", {"encoding": "base64"}, "'base64' is not a text encoding"),
        ("abc".encode("utf-16")[:-1], {}, "not utf-16-le text"),
        (bytes(range(256)), {}, "binary"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", {}, "binary"),
        (b"\x1f\x8b\x08", {}, "gzip"),
        (b"12345", {"limit": 4}, "5 bytes; the limit is 4"),
    ],
)
def test_unreadable_content(path, content, options, message):
    path.write_bytes(content)
    with pytest.raises(ProblemError, match=f"file.txt.*{message}"):
        read_text(path, **options)


def test_what_is_not_a_file(path):
    with pytest.raises(DataError, match="no such file"):
        read_text(path, error=DataError)
    with pytest.raises(ProblemError, match="is a folder"):
        read_text(path.parent)
    with pytest.raises(ProblemError, match="cannot be read"):
        read_text("a\0b")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes on this system")
def test_a_pipe_is_refused_without_waiting(path):
    os.mkfifo(path)
    with pytest.raises(ProblemError, match="pipe"):
        read_text(path)
    with pytest.raises(NlpError, match="pipe"):
        write_atomically(path, "x")


def test_writing_keeps_links_and_permissions(path):
    write_atomically(path, b"old")
    path.chmod(0o640)
    link = path.with_name("link")
    link.symlink_to(path)
    write_atomically(link, "né")
    assert (path.read_bytes(), path.stat().st_mode & 0o777, link.is_symlink()) == ("né".encode(), 0o640, True)


def test_a_failed_write_leaves_the_old_file_and_no_draft(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(NlpError, match="cannot be written: no space left"):
        write_atomically(path, "new")
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


def test_writing_where_no_file_can_be(path):
    with pytest.raises(NlpError, match="folder does not exist"):
        write_atomically(path / "deeper", "x")
    with pytest.raises(NlpError, match="is a folder"):
        write_atomically(path.parent, "x")
