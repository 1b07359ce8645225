"""Reading and writing whole files. This is the one place that decodes text."""

import codecs
import os
import re
import stat
from contextlib import suppress

from nlp_framework.errors import NlpError, ProblemError
from nlp_framework.files.inputs import check_not_input, note_input
from nlp_framework.limits import TEXT_BYTES

FilePath = str | os.PathLike[str]

CODE_PAGES = tuple(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950))

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY_FORMATS = (
    (b"PK\x03\x04", "a zip archive or a workbook"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"\xd0\xcf\x11\xe0", "an old or password-protected Office file"),
    (b"%PDF-", "a PDF file"),
    (b"{\\rtf", "rich text"),
)
_SAMPLE = 65_536


def read_text(
    path: FilePath, *, encoding: str | None = None, error: type[NlpError] = ProblemError, limit: int = TEXT_BYTES
) -> str:
    """Return a file's text with "\\n" line ends, or raise `error`. `limit` is in bytes."""
    return decode(read_bytes(path, error=error, limit=limit), os.fspath(path), encoding=encoding, error=error)[0]


def read_bytes(path: FilePath, *, error: type[NlpError], limit: int) -> bytes:
    """Return the content of a regular file of at most `limit` bytes, or raise `error`."""
    label = os.fspath(path)
    try:
        # Asked before opening, because opening a pipe waits for a writer.
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode) and status.st_size <= limit:
            note_input(path)
            with open(path, "rb") as file:
                return file.read()
    except FileNotFoundError:
        raise error(f"{label}: there is no such file.") from None
    except (OSError, ValueError) as cause:
        raise error(f"{label} cannot be read: {_reason(cause)}.") from None
    if not stat.S_ISREG(status.st_mode):
        raise error(f"{label} is {_kind(status)}, not a file.")
    raise error(f"{label} has {status.st_size:,} bytes; the limit is {limit:,}.")


def decode(raw: bytes, label: str, *, encoding: str | None, error: type[NlpError]) -> tuple[str, str | None]:
    """Return the text, and the code page if one had to be guessed. A byte-order mark outranks `encoding`."""
    for signature, kind in _BINARY_FORMATS:
        if raw.startswith(signature):
            raise error(f"{label} is {kind}, not plain text.")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), encoding) or _wide_encoding(raw)
    guess = None
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as cause:
        if encoding:
            line = raw[: cause.start].decode("latin-1").count("\n") + 1
            raise error(f"{label}, line {line}: this is not {encoding} text ({cause.reason}).") from None
        text, guess = _decode_legacy(raw)
    except (LookupError, ValueError, TypeError):
        raise error(f"{label}: {encoding!r} is not a text encoding. Try 'utf-8', 'utf-16' or 'cp1252'.") from None

    # Joined files have byte-order marks inside, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if len(re.findall("\0+|[\x01-\x08\x0e-\x1a]", text[:_SAMPLE])) > min(len(text), _SAMPLE) // 25 or text[:1] == "\0":
        raise error(f"{label} is a binary file, not text.")
    # Exports pad text with zero bytes, but so does damage: dropping them could join two numbers into one.
    text = text.replace("\0", "\ufffd")
    if "\r" in text:
        # The first is what Windows makes of CRLF that is written in text mode.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, guess


def _wide_encoding(raw: bytes) -> str | None:
    """Recognise unmarked UTF-16 and UTF-32 by where the zero bytes of their ASCII characters fall."""
    sample = raw[:_SAMPLE]
    if b"\0" not in sample:
        return None
    if len(raw) % 4 == 0:
        for name, top in (("utf-32-le", 3), ("utf-32-be", 0)):
            if not any(sample[top::4]) and max(sample[abs(top - 1) :: 4]) <= 0x10:
                return name
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) // 8, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(raw: bytes) -> tuple[str, str | None]:
    """Decode what is not UTF-8: a code page, or UTF-8 into which an older editor has put a few letters."""
    text = raw.decode(errors="surrogateescape")
    letters = re.sub("[\0-\x7f]+", "", text)[:_SAMPLE]
    if 3 * len(re.findall("[\udc80-\udcff]", letters)) <= len(letters):
        for byte in range(0x80, 0x100):
            text = text.replace(chr(0xDC00 + byte), bytes([byte]).decode(CODE_PAGES[0], "replace"))
        return text, None
    code_page = _code_page(raw)
    return raw.decode(code_page, errors="replace"), code_page


def _code_page(raw: bytes) -> str:
    """Guess a Windows code page. Digits, signs and delimiters are the same in all, so only names depend on it."""
    start = next(re.finditer(rb"[\x80-\xff]", raw)).start()
    lines = raw[max(start - 200, 0) : start + _SAMPLE].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    # Statistics on a few accented letters are no better than chance, so Western text is recognised first:
    # it has no long run of such letters, no symbol inside a word, and none of the five unassigned bytes.
    if not re.search(rb"[\x80-\xff]{4}|[a-zA-Z][\xa1\xa3\xa5\xb3\xb9\xbc-\xbf][a-z]|[\x81\x8d\x8f\x90\x9d]", sample):
        return CODE_PAGES[0]
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(CODE_PAGES), preemptive_behaviour=False).best()
    return best.encoding if best else CODE_PAGES[0]


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Write a file, text as UTF-8. Whatever goes wrong, an existing file is left as it was."""
    label = os.fspath(path)
    check_not_input(path)
    try:
        target = os.path.realpath(path)  # write through a link instead of replacing it
        existing = os.stat(target) if os.path.lexists(target) else None
        if existing and not stat.S_ISREG(existing.st_mode):
            raise NlpError(f"{label} cannot be written: it is {_kind(existing)}.")
        if existing and not os.access(target, os.W_OK):
            raise NlpError(f"{label} cannot be written: it is read-only.")
        _replace(target, content.encode() if isinstance(content, str) else content, existing)
    except FileNotFoundError:
        raise NlpError(f"{label} cannot be written: its folder does not exist.") from None
    except (OSError, ValueError) as cause:
        raise NlpError(f"{label} cannot be written: {_reason(cause)}.") from None


def make_folder(path: FilePath) -> None:
    """Unless it is there already."""
    try:
        if not os.path.isdir(path):
            os.mkdir(path)
    except OSError as cause:
        raise NlpError(f"{os.fspath(path)} cannot be made a folder: {_reason(cause)}.") from None


def _replace(target: str, content: bytes, existing: os.stat_result | None) -> None:
    draft = os.path.join(os.path.dirname(target), f".nlp-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if existing:
                os.chmod(draft, stat.S_IMODE(existing.st_mode))
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            os.unlink(draft)


def _kind(status: os.stat_result) -> str:
    return "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"


def _reason(cause: Exception) -> str:
    return (getattr(cause, "strerror", None) or str(cause)).lower()
