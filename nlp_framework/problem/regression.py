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

    @property
    def has_known_weights(self) -> bool:
        """Whether there are weights that do not change with the parameters."""
        return self.weight is not None and not self.formulas.graph.varies(self.weight)

    def columns_of(self, node: int) -> list[str]:
        """The columns that a node uses."""
        return [self.columns[k] for k in sorted(self.formulas.graph.leaves([node])[1])]


class Header(Table):
    """A table's names without its rows, so that a model can be compiled once for any number of data sets."""

    def __init__(self, table: Table) -> None:
        self._table = table

    @property
    def names(self) -> list[str]:
        return self._table.names

    def find(self, name: str) -> str | None:
        return self._table.find(name)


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

    dropped: np.ndarray | None = None
    """The table's rows that are not in use, if there are any."""
    warnings: tuple[str, ...] = ()
    _table: Table = read_table({})
    """Words the messages. Only a file is kept, for its line numbers."""

    def __init__(self, model: Model, table: Table, start: np.ndarray, weights: Any = None) -> None:
        self.model = model
        if type(table) is Header:
            return
        if type(table) is not Table:
            self._table = table
        columns = [_weights_column(weights) if name == WEIGHTS else table.column(name) for name in model.columns]
        self.rows = len(columns[0])
        for name, column in zip(model.columns, columns, strict=True):
            if len(column) != self.rows:
                raise DataError(
                    f"{table.label}: column '{'weights' if name == WEIGHTS else name}' has {len(column)} rows, "
                    f"but '{model.columns[0]}' has {self.rows}."
                )
        self.block, finite = pack(columns, self.rows)
        if not finite or model.weight is not None:
            self._screen(start)
        if self.rows < max(model.unknowns, 1):
            dropped = "" if self.dropped is None else ", once those with a missing value or no weight are dropped"
            raise DataError(
                f"{table.label}: {self.rows} rows cannot determine {model.unknowns} parameters{dropped}. "
                "Add data, or fix some parameters."
            )

    @classmethod
    def of_columns(cls, model: Model, columns: list[np.ndarray]) -> "Regression":
        """Columns of one length, in the model's order, taken as they are."""
        regression = cls.__new__(cls)
        regression.model, regression.rows = model, len(columns[0])
        regression.block, _ = pack(columns, regression.rows)
        return regression

    def column(self, name: str) -> np.ndarray:
        return self.block[self.model.columns.index(name), : self.rows]

    def values(self, node: Any, x: np.ndarray) -> np.ndarray:
        """A node of the model, such as `model.prediction`, in each row."""
        return tabulate(self.model.formulas.tape("row_values", node), x, self.block, self.rows)

    def derivatives(self, node: int, x: np.ndarray) -> np.ndarray:
        return tabulate(self.model.formulas.tape("rows", node), x, self.block, self.rows, True)

    def describe_rows(self, rows: Any) -> str:
        """Rows in use, counted from 0, as the user knows them."""
        if self.dropped is not None:
            rows = rows + np.searchsorted(self.dropped - np.arange(len(self.dropped)), rows, side="right")
        return self._table.describe_rows(rows)

    def _screen(self, start: np.ndarray) -> None:
        data, table = self.block[:, : self.rows], self._table
        missing = np.isnan(data).any(axis=0)
        used = ~missing
        if self.model.has_known_weights:
            weights = self.values(self.model.weight, start)
            for row in np.flatnonzero(used & ~((weights >= 0) & (weights < np.inf)))[:1]:
                raise DataError(
                    f"{table.label}, {table.describe_rows([row])}: the weight is {weights[row]:g}, but must be finite "
                    "and not negative. A weight of 0 removes a row."
                )
            missing &= weights != 0
            used &= weights != 0
            del weights
        for row in np.flatnonzero(used & np.isinf(data).any(axis=0))[:1]:
            name = self.model.columns[int(np.argmax(np.isinf(data[:, row])))]
            raise DataError(f"{table.label}, {table.describe_rows([row])}, column '{name}': the value is infinite.")
        if missing.any():
            self.warnings = (f"Dropped {table.describe_rows(np.flatnonzero(missing))}, where a value is missing.",)
        if not used.all():
            self.dropped = np.flatnonzero(~used)
            self.rows -= len(self.dropped)
            # The block is our own copy, so it is closed up in place: a second one would double the memory.
            length = _padded(self.rows)
            flat = self.block.reshape(-1)
            for k, column in enumerate(data if self.rows else ()):
                flat[k * length : k * length + self.rows] = column[used]
                flat[k * length + self.rows : (k + 1) * length] = flat[k * length + self.rows - 1]
            self.block = flat[: len(data) * length].reshape(len(data), length)


def _padded(rows: int) -> int:
    return pack([], rows)[0].shape[1]


def _weights_column(weights: Any) -> np.ndarray:
    return read_table({"weights": weights}).column("weights")
