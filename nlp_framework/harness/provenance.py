"""Where and with what a study's runs were made."""

import os
import platform
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from nlp_framework.registry.hooks import PROJECT

_PACKAGES = ("nlp-framework", "numpy", "scipy", "nlopt", "casadi", "optiprofiler")


def versions(packages: Iterable[str] = _PACKAGES) -> dict[str, str]:
    """Of Python, the numerical libraries that are installed, and every installed plugin."""
    found = {"python": platform.python_version()}
    for package in packages:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found | {entry.dist.name: entry.dist.version for entry in metadata.entry_points(group=PROJECT) if entry.dist}


def machine(libraries: Iterable[str] = ()) -> dict[str, Any]:
    """It names no host and no user, since a store is made to be passed on."""
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "platform": f"{sys.platform} {platform.release()} {platform.machine()}",
        "versions": versions([*_PACKAGES, *libraries]),
    }


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return found[1].strip()
    return platform.processor() or platform.machine()
