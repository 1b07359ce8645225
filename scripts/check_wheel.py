"""Check that a wheel holds every file of the four packages, each module compiled, and nothing else."""

import re
import sys
from pathlib import Path
from zipfile import ZipFile

ROOT = Path(__file__).parent.parent
PACKAGES = {
    "nlp_framework": "nlp_framework",
    "nlp_solvers": "plugins/nlp_solvers",
    "nlp_peers": "plugins/nlp_peers",
    "nlp_problems": "problems",
}


def wanted() -> set[str]:
    return {
        re.sub(r"\.pyx$", ".so", f"{package}/{path.relative_to(ROOT / folder)}")
        for package, folder in PACKAGES.items()
        for path in (ROOT / folder).rglob("[!.]*")
        if path.is_file() and path.suffix not in (".so", ".pyc")
    }


def shipped(wheel: str) -> set[str]:
    with ZipFile(wheel) as archive:
        return {re.sub(r"\.[^./]+\.so$", ".so", name) for name in archive.namelist() if ".dist-info/" not in name}


if __name__ == "__main__":
    present, needed = shipped(sys.argv[1]), wanted()
    faults = [f"The wheel lacks {name}" for name in sorted(needed - present)]
    faults += [f"The wheel should not hold {name}" for name in sorted(present - needed)]
    sys.exit("\n".join(faults) or None)
