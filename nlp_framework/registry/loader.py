"""Runs a user's Python file as a module: a plugin, or a file of problems."""

import importlib.util
import sys
from pathlib import Path
from types import ModuleType

_SOURCE = "__nlp_source__"


def run_file(name: str, path: Path, source: bytes) -> ModuleType:
    """The module `name`, made from `source`, the content of `path`. It stays in `sys.modules` only if it ran."""
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None:
        raise ImportError(f"{path} is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        # From the source: a cached .pyc can outlive an edit made within the same second.
        exec(compile(source, str(path), "exec"), module.__dict__)
    except BaseException:
        sys.modules.pop(name, None)
        raise
    setattr(module, _SOURCE, source)
    return module


def was_made_from(module: ModuleType, source: bytes) -> bool:
    return vars(module).get(_SOURCE) == source


def describe_error(error: BaseException, file: Path | None = None) -> str:
    """Its class and message, and the innermost line of `file` that it passed through."""
    line, trace = "", error.__traceback__
    while trace:
        if trace.tb_frame.f_code.co_filename == str(file):
            line = f" (line {trace.tb_lineno})"
        trace = trace.tb_next
    return f"{type(error).__name__}: {error}{line}"
