"""What the checks found."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple


class Failed(Exception):
    """Raised by a check, with what the solver did wrong."""


class Skipped(Exception):
    """Raised by a check that does not apply, with the reason."""


class Check(NamedTuple):
    name: str
    status: Literal["passed", "failed", "skipped"]
    detail: str = ""


@dataclass(frozen=True, repr=False)
class CheckReport:
    """The outcome of `nlp.check`. It is true if no check failed."""

    solver: str
    checks: tuple[Check, ...]

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.status == "failed"]

    @property
    def passed(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"solver": self.solver, "passed": self.passed, "checks": [check._asdict() for check in self.checks]}

    def __repr__(self) -> str:
        width = max(len(check.name) for check in self.checks)
        lines = [
            f"{status.upper() if status == 'failed' else status:8}{name:{width}}  {detail}".rstrip()
            for name, status, detail in self.checks
        ]
        verdict = "passes" if self.passed else f"fails {len(self.failures)} of {len(self.checks)} checks"
        return "\n".join([*lines, f"'{self.solver}' {verdict}."])
