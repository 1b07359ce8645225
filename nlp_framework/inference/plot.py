"""A fit's picture: data, curve and bands above, and residuals below."""

import io
import os
import textwrap
from typing import Any

import numpy as np

from nlp_framework.errors import NlpError, ProblemError, missing_extra
from nlp_framework.files.text import write_atomically
from nlp_framework.inference.estimates import Estimates
from nlp_framework.inference.prediction import predict

_CURVE_POINTS = 600
_CURVE, _DATA = "#0b6fb8", "#222222"


def plot_fit(fit: Estimates, path: str | os.PathLike[str] | None, level: float) -> Any:
    try:
        from matplotlib import figure, rc_context
    except ImportError:
        raise missing_extra("plot", "A plot") from None
    fit._quantile(level)
    # Names are the user's text, never TeX.
    with rc_context({"text.usetex": False}):
        if path is None:
            from matplotlib import pyplot

            picture = pyplot.figure(figsize=(7, 5.5), layout="constrained")
        else:
            picture = figure.Figure(figsize=(7, 5.5), layout="constrained")
        _draw(fit, level, *picture.subplots(2, sharex=True, height_ratios=(3, 1)))
        if path is not None:
            _save(picture, os.fspath(path))
    return picture


def _save(picture: Any, path: str) -> None:
    kind, kinds = os.path.splitext(path)[1][1:].lower() or "png", picture.canvas.get_supported_filetypes()
    if kind not in kinds:
        raise ProblemError(f"Cannot write the plot {path}: '.{kind}' is not a picture format. Use .png, .svg or .pdf.")
    content = io.BytesIO()
    try:
        picture.savefig(content, format=kind, dpi=150)
        write_atomically(path, content.getvalue())
    except (NlpError, OSError, RuntimeError, ValueError) as error:
        reason = str(error).removeprefix(f"{path} cannot be written: ").removesuffix(".")
        raise ProblemError(f"Cannot write the plot {path}: {reason}.") from None


def _draw(fit: Estimates, level: float, top: Any, bottom: Any) -> None:
    data = fit._problem._regression
    model, many = data.model, data.rows > 500
    predictors = model.columns_of(model.prediction)
    response = model.text.partition("~")[0].strip().replace("`", "")
    dots = {"linestyle": "", "marker": "o", "color": _DATA, "markersize": 1.5 if many else 4, "markeredgewidth": 0}
    dots |= {"alpha": 0.35 if many else 1, "rasterized": data.rows > 5000, "zorder": 1.5 if many else 3}
    if len(predictors) == 1:
        label, x = predictors[0], data.column(predictors[0])
        _draw_curve(fit, level, top, label, x)
    else:
        # No one curve shows several predictors, so the observations are set against their fitted values.
        label, x = f"fitted {response}", np.asarray(predict(fit))
        order = np.argsort(x)[:: 1 + len(x) // 2000]
        if not fit._errors.obstacle_to_bands:
            _, lower, upper = (side[order] for side in predict(fit, band="confidence", level=level))
            top.vlines(x[order], lower, upper, color=_CURVE, alpha=0.35, label=f"{100 * level:g}% confidence")
        top.plot([x.min(), x.max()], [x.min(), x.max()], color=_CURVE, label="fit")
    top.plot(x, data.values(model.response, fit.x), label="data", **dots)
    weights = 1.0 if model.weight is None else data.values(model.weight, fit.x)
    bottom.axhline(0, color=_CURVE, linewidth=1)
    bottom.plot(x, fit.residuals * np.sqrt(np.maximum(weights, 0)), **dots)

    title = textwrap.fill(textwrap.shorten(model.text, 200), 80) + ("" if fit.success else f"\n(status: {fit.status})")
    top.set_title(title, fontsize=10, parse_math=False)
    top.set_ylabel(response, parse_math=False)
    top.legend(frameon=False, loc="best" if data.rows < 20_000 else "upper right")
    bottom.set_xlabel(label, parse_math=False)
    bottom.set_ylabel("residual" if model.weight is None else "weighted\nresidual")
    for axes in (top, bottom):
        axes.spines[["top", "right"]].set_visible(False)


def _draw_curve(fit: Estimates, level: float, axes: Any, name: str, x: np.ndarray) -> None:
    model, low, high = fit._problem._regression.model, x.min(), x.max()
    logarithmic = low > 0 and high > 300 * low and np.median(x) < high / 10
    if logarithmic:
        axes.set_xscale("log")
    grid = (np.geomspace if logarithmic else np.linspace)(low, high, _CURVE_POINTS)
    axes.plot(grid, predict(fit, {name: grid}), color=_CURVE, label="fit", zorder=2)
    if fit._errors.obstacle_to_bands:
        return
    _, lower, upper = predict(fit, {name: grid}, band="confidence", level=level)
    shade = {"color": _CURVE, "linewidth": 0}
    axes.fill_between(grid, lower, upper, alpha=0.3, label=f"{100 * level:g}% confidence", **shade)
    if model.weight is None or set(model.columns_of(model.weight)) <= {name}:
        _, lower, upper = predict(fit, {name: grid}, band="prediction", level=level)
        axes.fill_between(grid, lower, upper, alpha=0.12, label=f"{100 * level:g}% prediction", **shade)
