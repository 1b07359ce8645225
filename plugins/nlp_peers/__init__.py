"""Other people's solvers and problems, as plugins."""

from typing import Any

import nlp_framework as nlp
from nlp_peers.cutest import CutestSource


@nlp.hookimpl
def nlp_problem_sources() -> list[Any]:
    return [CutestSource()]
