"""Seeded problems with known answers, and a judge of verdicts that shares no code with the framework's check."""

from .case import Case
from .families import FAMILIES, draw
from .judging import assess, judge

__all__ = ["FAMILIES", "Case", "assess", "draw", "judge"]
