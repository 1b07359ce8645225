"""The `loss` of a regression."""

from typing import Any

from nlp_framework.errors import suggestion
from nlp_framework.expressions.scope import FUNCTION_NAMES, Scope
from nlp_framework.expressions.syntax import parse
from nlp_framework.problem.reader import Reader

# A named loss is written as the residual whose square it is, so that every least-squares solver can take it.
# Each equals r^2 for small r, as in SciPy's least_squares. k is the scale and z is (r / k)^2.
_ROOTS = {
    "squares": "r",
    "linear": "r",
    "huber": "where(abs(r) <= k, r, sign(r) * sqrt(k * (2 * abs(r) - k)))",
    "soft_l1": "r * sqrt(2 / (1 + sqrt(1 + z)))",
    "cauchy": "where(z < 1e-4, r * (1 - z / 4 + 13 * z^2 / 96 - 35 * z^3 / 384), sign(r) * k * sqrt(log1p(z)))",
}


def read_loss(reader: Reader, content: Any, resid: int) -> tuple[int, bool]:
    """A row's node, and whether the loss is its square rather than itself."""
    graph, place = reader.graph, ("loss",)
    tree = reader.tree(content, place)
    if tree[0] in ("name", "call") and tree[1] in _ROOTS:
        arguments = tree[2] if tree[0] == "call" else (("number", 1.0),)
        scale = reader.attempt(place, reader.scope.number, arguments[-1]) if len(arguments) == 1 else 0
        if not 0 < scale < float("inf"):
            raise reader.error(place, f"{tree[1]} takes one positive scale, as in {tree[1]}(2)")
        scope = Scope(graph)
        scope.names.update(r=resid, k=graph.constant(scale))
        scope.names["z"] = scope.lower(parse("(r / k)^2"))
        return scope.lower(parse(_ROOTS[tree[1]])), True
    unknown = tree[0] in ("name", "call") and tree[1] not in (*reader.scope.names, *FUNCTION_NAMES)
    if unknown and (hint := suggestion(tree[1], _ROOTS)):
        raise reader.error(place, f"unknown loss '{tree[1][:60]}'.{hint}")
    node = reader.attempt(place, reader.scope.lower, tree)
    if not graph.varies(node):
        raise reader.error(place, "the loss must depend on 'resid' or 'pred'")
    return (resid, True) if node == graph.apply("*", resid, resid) else (node, False)
