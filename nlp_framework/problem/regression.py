"""A regression: a model over named columns, and the rows of data that it is fitted to."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.errors import DataError
from nlp_framework.expressions.formulas import Formulas
from nlp_framework.expressions.sweep import pack, tabulate
from nlp_framework.expressions.syntax import parse_model
from nlp_framework.files.table import Table, read_table
from nlp_framework.problem.losses import read_loss
from nlp_framework.problem.reader import Reader, is_number

WEIGHTS = "(weights)"
"""The column that holds weights given as an array."""


class Model(NamedTuple):
    """A regression's formulas, apart from any data. The integers are nodes of `formulas.graph`."""

    text: str
    columns: tuple[str, ...]
    response: int
    prediction: int
    weight: int | None
    loss: str | None
    """As it was written; None for plain squares."""
    unknowns: int
    """The free parameters, less the equality constraints."""
    formulas: Formulas


class ModelReader:
    """Lowers `model`, `weights` and `loss`, and notes which columns they use."""

    def __init__(self, reader: Reader, table: Table) -> None:
        self.reader = reader
        self.table = table
        self.columns: dict[str, int] = {}
        reader.scope.resolve, reader.scope.hints = self._column, lambda: table.names

    def _column(self, name: str) -> int | None:
        if name not in self.columns:
            found = self.table.find(name) if name != WEIGHTS else name
            if found is None or (name == "pi" and found != name):
                return None
            self.columns[name] = self.reader.graph.column(len(self.columns))
        return self.columns[name]

    def read(self, content: Mapping[str, Any]) -> Callable[[int, list[int], int], Model]:
        """Returns what makes the model, once the constraints are known."""
        reader, graph, place = self.reader, self.reader.graph, ("model",)
        text = reader.text(content["model"], place)
        trees = reader.attempt(place, parse_model, text)
        response, prediction = (reader.attempt(place, reader.scope.lower, tree) for tree in trees)
        if not self.columns:
            raise reader.error(place, "the model uses no column of the data")
        resid = graph.apply("-", response, prediction)
        weights, loss = content.get("weights"), content.get("loss")
        weight, row, squared = None, resid, True
        if weights is not None or loss is not None:
            offered = {"resid": resid, "pred": prediction}
            added = {name: node for name, node in offered.items() if name not in reader.scope.names}
            reader.scope.names.update(added)
            if weights is not None:
                is_formula = isinstance(weights, str) or is_number(weights)
                weight = reader.node(weights, ("weights",)) if is_formula else self._column(WEIGHTS)
            if loss is not None:
                row, squared = read_loss(reader, loss, resid)
            for name in added:
                del reader.scope.names[name]
        loss = None if row == resid and squared else str(loss)
        if squared:
            row = graph.apply("-", prediction, response) if loss is None else graph.apply("-", 0, row)
        if weight is not None:
            row = graph.apply("*", graph.apply("sqrt", weight) if squared else weight, row)

        def finish(n: int, constraints: list[int], unknowns: int) -> Model:
            formulas = Formulas(graph, n, constraints, per_row=row, squared=squared, columns=len(self.columns))
            return Model(text, tuple(self.columns), response, prediction, weight, loss, unknowns, formulas)

        return finish


class Regression:
    """A model and its data, without the rows that have a missing value or a weight of zero."""

    def __init__(self, model: Model, table: Table, start: np.ndarray, weights: Any = None) -> None:
        self.model = model
        self.warnings: list[str] = []
        self.kept: np.ndarray | None = None
        """The table's row for each row in use, if any were dropped."""
        self._describe = table.describe_rows if table.label != Table.label else _PLAIN.describe_rows
        self._label = table.label
        columns = [_weights_column(weights) if name == WEIGHTS else table.column(name) for name in model.columns]
        self.rows = len(columns[0])
        for name, column in zip(model.columns, columns, strict=True):
            if len(column) != self.rows:
                raise DataError(
                    f"{table.label}: column '{name}' has {len(column)} rows, but '{model.columns[0]}' has {self.rows}."
                )
        self.block, finite = pack(columns, self.rows)
        if not finite or model.weight is not None:
            self._screen(start)
        if self.rows < max(model.unknowns, 1):
            dropped = "" if self.kept is None else ", once those with a missing value or no weight are dropped"
            raise DataError(
                f"{table.label}: {self.rows} rows cannot determine {model.unknowns} parameters{dropped}. "
                "Add data, or fix some parameters."
            )

    def column(self, name: str) -> np.ndarray:
        return self.block[self.model.columns.index(name), : self.rows]

    def values(self, node: int, x: np.ndarray) -> np.ndarray:
        """A node of the model, such as `model.prediction`, in each row."""
        return tabulate(self.model.formulas.tape("row_values", node), x, self.block, self.rows)

    def derivatives(self, node: int, x: np.ndarray) -> np.ndarray:
        return tabulate(self.model.formulas.tape("rows", node), x, self.block, self.rows, True)

    def describe_rows(self, rows: Any) -> str:
        """Rows in use, counted from 0, as the user knows them."""
        return self._describe(rows if self.kept is None else self.kept[rows])

    def _screen(self, start: np.ndarray) -> None:
        data = self.block[:, : self.rows]
        missing = np.isnan(data).any(axis=0)
        used = ~missing
        if self.model.weight is not None:
            weights = self.values(self.model.weight, start)
            fixed = not self.model.formulas.graph.varies(self.model.weight)
            for row in np.flatnonzero(used & ~((weights >= 0) & (weights < np.inf)))[:1] if fixed else ():
                raise DataError(
                    f"{self._label}, {self._describe([row])}: the weight is {weights[row]:g}, but must be finite and "
                    "not negative. A weight of 0 removes a row."
                )
            if fixed:
                missing &= weights != 0
                used &= weights != 0
        for row in np.flatnonzero(used & np.isinf(data).any(axis=0))[:1]:
            name = self.model.columns[int(np.argmax(np.isinf(data[:, row])))]
            raise DataError(f"{self._label}, {self._describe([row])}, column '{name}': the value is infinite.")
        if missing.any():
            self.warnings.append(f"Dropped {self._describe(np.flatnonzero(missing))}, where a value is missing.")
        if not used.all():
            self.kept = np.flatnonzero(used)
            self.rows = len(self.kept)
            self.block, _ = pack([column[self.kept] for column in data], self.rows)


def _weights_column(weights: Any) -> np.ndarray:
    return read_table({"weights": weights}).column("weights")


_PLAIN = read_table({})
