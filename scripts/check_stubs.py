"""Check that each compiled module has a stub, and that the stub says what the module holds."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent

if __name__ == "__main__":
    os.chdir(ROOT)
    sources = sorted([*Path("nlp_framework").rglob("*.pyx"), *Path("plugins").rglob("*.pyx")])
    if bare := [str(source) for source in sources if not source.with_suffix(".pyi").exists()]:
        sys.exit(f"These have no .pyi file: {', '.join(bare)}")
    modules = [".".join(source.with_suffix("").parts).removeprefix("plugins.") for source in sources]
    options = ["--concise", "--ignore-disjoint-bases", "--mypy-config-file", "pyproject.toml"]
    options += ["--allowlist", "scripts/stub_allowlist.txt", "--ignore-unused-allowlist"]
    sys.exit(subprocess.call([sys.executable, "-m", "mypy.stubtest", *options, *modules]))
