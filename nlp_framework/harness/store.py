"""A study's store: one SQLite file. It holds JSON text and little-endian doubles, and nothing that can be executed.

`runs` only grows. `problems`, `solvers` and `plan` say which runs make up the study that was last asked for.
"""

import errno
import json
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.errors import NlpError
from nlp_framework.files.text import FilePath

FILE_NAME = "study.sqlite"
FORMAT = 2
"""The version of a store: SQLite's user_version."""

_APPLICATION_ID = int.from_bytes(b"nlpF")
_PLAN = """
CREATE TABLE plan (problem INTEGER, start INTEGER, variant INTEGER, replicate INTEGER, solver INTEGER,
                   key TEXT NOT NULL, PRIMARY KEY (problem, start, variant, replicate, solver)) WITHOUT ROWID;
"""
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE sessions (id INTEGER PRIMARY KEY, settings TEXT NOT NULL, provenance TEXT NOT NULL);
CREATE TABLE definitions (hash TEXT PRIMARY KEY, measures TEXT, content TEXT, data BLOB);
CREATE TABLE runs (key TEXT PRIMARY KEY, session INTEGER NOT NULL, status TEXT NOT NULL, objective REAL,
                   violation REAL, seconds REAL, result TEXT NOT NULL, trail BLOB NOT NULL, history BLOB NOT NULL,
                   format INTEGER NOT NULL);
CREATE TABLE problems (id INTEGER PRIMARY KEY, name TEXT NOT NULL, hash TEXT NOT NULL, details TEXT NOT NULL);
CREATE TABLE solvers (id INTEGER PRIMARY KEY, name TEXT NOT NULL, details TEXT NOT NULL);
{_PLAN}
COMMIT;
"""
_FROM_FORMAT_1 = f"""
BEGIN IMMEDIATE;
PRAGMA user_version = 2;
ALTER TABLE runs ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
ALTER TABLE plan RENAME TO old_plan;
{_PLAN}
INSERT INTO plan SELECT problem, start, 0, 1, solver, key FROM old_plan;
DROP TABLE old_plan;
COMMIT;
"""
_SET_MEASURES = (
    "UPDATE definitions SET measures = ?1 WHERE hash = (SELECT hash FROM problems WHERE id = ?2) AND measures IS NOT ?1"
)
RUN = "problem, start, variant, replicate, solver"
"""The columns of `plan` that identify a run, in the order of the records."""

_WAIT = 120.0  # seconds for another process to finish its commit, or its copy of a large store
# A commit waits for the disk. Once commits have taken a second and this share of the study's time, runs share them.
_COMMIT_ALLOWANCE, _COMMIT_SHARE = 1.0, 0.1
_ARRAY = "`array"  # no name in a problem can hold a backtick


class Task(NamedTuple):
    """A run to make. `start` and `replicate` count from 1; the others are positions in the study, from 0."""

    problem: int
    start: int
    variant: int
    replicate: int
    solver: int
    key: str


class Finding(NamedTuple):
    """A run as it is stored, before it is judged."""

    status: str
    objective: float | None
    violation: float | None
    seconds: float | None
    result: str
    """JSON: a Result's fields but for the history, and the objective at the start."""
    trail: bytes
    """For each evaluation that was an improvement, and then for the end: the true objective and violation, and the
    `judging.COUNTS`. In a run of format 1 the rows are the iterates, and there is no count of Hessians.
    """
    history: bytes
    """JSON, compressed with zlib."""
    measures: str | None = None
    """JSON: what the judge needs to know of the problem's scale. It is kept once for the problem."""


Arrivals = Generator[tuple[Task, Finding] | None, None, None]
"""The runs as they end, and None whenever there is a wait for the next."""


def pack_content(content: Mapping[str, Any]) -> tuple[str, bytes]:
    """A problem's `to_dict()` as JSON, and the arrays that the JSON points into."""
    data = bytearray()

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind == "f":
            data.extend(value.astype("<f8").tobytes())
            return {_ARRAY: [len(data) // 8 - value.size, value.size]}
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return dict(value) if isinstance(value, Mapping) else float(value)

    return json.dumps(content, default=encode), bytes(data)


def unpack_content(text: str, data: bytes) -> dict[str, Any]:
    def decode(value: dict[str, Any]) -> Any:
        return np.frombuffer(data, "<f8", value[_ARRAY][1], 8 * value[_ARRAY][0]) if _ARRAY in value else value

    return json.loads(text, object_hook=decode)


@contextmanager
def blaming(path: object, action: str) -> Iterator[None]:
    """Turn a fault of the disk or of SQLite into one message."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise NlpError(
            f"{path} cannot be {action}: {(getattr(error, 'strerror', None) or str(error)).lower()}."
        ) from None


def _connect(target: str, uri: bool = False) -> sqlite3.Connection:
    """The empty name gives a private database, which spills to a file that no folder lists."""
    database = sqlite3.connect(target, _WAIT, uri=uri, isolation_level=None, check_same_thread=False)
    database.execute("PRAGMA trusted_schema = OFF")
    return database


def _format(database: sqlite3.Connection, path: Path) -> int:
    """0 if the file is new. Raises if it is anything but that or a store that this version can read."""
    application, version, tables = database.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not (application or tables):
        return 0
    if application != _APPLICATION_ID:
        raise NlpError(f"{path} is a database, but not the store of a study.")
    if version > FORMAT:
        raise NlpError(f"{path} has format {version}, from a newer nlp-framework; this one reads {FORMAT}. Upgrade it.")
    return version


def snapshot(directory: FilePath) -> sqlite3.Connection:
    """A private copy of a store, which a study that is still running, or run again, does not change."""
    path = Path(directory)
    with blaming(path, "read"):
        path = path / FILE_NAME if path.is_dir() else path
        if not path.is_file():
            raise NlpError(f"There is no study at {directory}. Make one with: nlp bench --out {directory}")
    with blaming(path, "read"):
        try:
            return _copy(path.resolve(), path)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
                raise
        # To recover a study that was killed, SQLite must write beside it, which a read-only folder does not allow.
        with tempfile.TemporaryDirectory() as folder:
            for suffix in ("", "-wal", "-journal"):
                if os.path.exists(part := f"{path.resolve()}{suffix}"):
                    shutil.copyfile(part, Path(folder, FILE_NAME + suffix))
            return _copy(Path(folder, FILE_NAME).resolve(), path)


def _copy(file: Path, label: Path) -> sqlite3.Connection:
    with closing(_connect(f"{file.as_uri()}?mode=rw", uri=True)) as source:
        if not _format(source, label) or not source.execute("SELECT count(*) FROM sessions").fetchone()[0]:
            raise NlpError(f"{label} holds no study yet.")
        copy = _connect("")
        source.backup(copy)
    if _format(copy, label) == 1:
        copy.executescript(_FROM_FORMAT_1)
    return copy


class Store:
    """Writes a study. Without a directory it is private, and leaves nothing on the disk."""

    def __init__(self, directory: FilePath | None) -> None:
        self.path = None if directory is None else Path(directory) / FILE_NAME
        self.label = self.path or "The study's temporary store"
        self._waiting: list[tuple[Task, Finding]] = []
        self._began, self._committing = time.monotonic(), 0.0
        with blaming(self.label, "written"), ExitStack() as stack:
            if self.path is None:
                self.database = _connect("")
                self.database.executescript(_SCHEMA)
            else:
                self._open(self.path, stack)
            self._cleanup = stack.pop_all()

    def _open(self, path: Path, stack: ExitStack) -> None:
        if os.path.lexists(path.parent) and not path.parent.is_dir():
            raise NlpError(f"{path.parent} is not a folder, so it cannot hold a study.")
        if path.exists() and not path.is_file():
            raise NlpError(f"{path} is not a file, so it cannot hold a study.")
        path.parent.mkdir(parents=True, exist_ok=True)
        stack.enter_context(_locked(path.parent))
        self.database = stack.enter_context(closing(_connect(str(path.resolve()))))
        version = _format(self.database, path)
        # With a write-ahead log, as format 1 had, the file alone is not the study, and a network folder cannot hold it.
        self.database.execute("PRAGMA journal_mode = DELETE")
        if version < FORMAT:
            self.database.executescript(_FROM_FORMAT_1 if version else _SCHEMA)

    def close(self) -> None:
        with self._cleanup:
            self.commit()

    def begin(
        self,
        settings: Mapping[str, Any],
        provenance: Mapping[str, Any],
        problems: Iterable[tuple[str, str, Mapping[str, Any], str | None, bytes | None]],
        solvers: Iterable[tuple[str, Mapping[str, Any]]],
        tasks: Iterable[Task],
    ) -> None:
        """Replace the plan, all at once. A problem is its name, hash, details, packed content and data."""
        execute = self.database.execute
        self._timeout = settings["timeout"]
        with blaming(self.label, "written"), self.database:
            execute("BEGIN IMMEDIATE")
            for table in ("problems", "solvers", "plan"):
                execute(f"DELETE FROM {table}")
            row = json.dumps(settings), json.dumps(provenance)
            self._session = execute("INSERT INTO sessions VALUES (NULL, ?, ?)", row).lastrowid
            for number, (name, digest, details, content, data) in enumerate(problems):
                execute("INSERT INTO problems VALUES (?, ?, ?, ?)", (number, name, digest, json.dumps(details)))
                execute("INSERT OR IGNORE INTO definitions VALUES (?, NULL, ?, ?)", (digest, content, data))
            for number, (name, details) in enumerate(solvers):
                execute("INSERT INTO solvers VALUES (?, ?, ?)", (number, name, json.dumps(details)))
            self.database.executemany("INSERT INTO plan VALUES (?, ?, ?, ?, ?, ?)", tasks)

    # A run that was cut short is made again once it is given longer than it had.
    _PENDING = (
        "FROM plan LEFT JOIN runs USING (key) "
        "WHERE (status IS NULL OR seconds < ? AND status IN ('timeout', 'crashed'))"
    )

    def counts(self) -> tuple[int, int]:
        """The runs in the plan, and those of them that are still to make."""
        query = f"SELECT (SELECT count(*) FROM plan), count(*) {self._PENDING}"
        with blaming(self.label, "read"):
            return self.database.execute(query, (self._timeout,)).fetchone()

    def pending(self) -> Iterator[Task]:
        """A page at a time, so that memory is flat and no read is open while a run is written."""
        query = f"SELECT {RUN}, key {self._PENDING} AND ({RUN}) > (?, ?, ?, ?, ?) ORDER BY {RUN} LIMIT 500"
        page = [(-1, 0, 0, 0, 0, "")]
        while page:
            with blaming(self.label, "read"):
                page = self.database.execute(query, (self._timeout, *page[-1][:-1])).fetchall()
            yield from map(Task._make, page)

    def add(self, task: Task, finding: Finding) -> None:
        """Commit one run, unless that would slow the study down: then it waits for the next commit."""
        self._waiting.append((task, finding))
        if self._committing <= _COMMIT_ALLOWANCE + _COMMIT_SHARE * (time.monotonic() - self._began):
            self.commit()

    def commit(self) -> None:
        if not self._waiting:
            return
        began, execute = time.monotonic(), self.database.execute
        with blaming(self.label, "written"), self.database:
            execute("BEGIN IMMEDIATE")
            for task, finding in self._waiting:
                if finding.measures:
                    execute(_SET_MEASURES, (finding.measures, task.problem))
                row = (task.key, self._session, *finding[:-1], FORMAT)
                execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
        self._waiting.clear()
        self._committing += time.monotonic() - began


@contextmanager
def _locked(directory: Path) -> Iterator[None]:
    import fcntl

    from nlp_framework.harness.descriptors import keep_from_forks

    with keep_from_forks(os.open(directory, os.O_RDONLY)) as descriptor:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno == errno.EWOULDBLOCK:  # any other means that the file system has no locks
                raise NlpError(f"Another study is running in {directory}. Wait for it, or choose another.") from None
        yield
