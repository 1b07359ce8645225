"""Time and memory of long fits and of batches."""

import numpy as np

import nlp_framework as nlp

# Each has its formula, its parameters, and the start.
MODELS = {
    "decay": ("a * exp(-b * x) + c", (2, 1.3, 0.3), (1, 0.7, 0.1)),
    "power and logarithm": ("a * x^b + c * log(1 + d * x)", (0.2, 1.5, 3, 2), (0.3, 1.3, 2, 1)),
    "damped sine": ("a * exp(-b * x) * sin(c * x + d) + e", (2, 0.3, 2.1, 0.5, 0.3), (1.5, 0.2, 2, 0.3, 0.1)),
}


class _Fits:
    params = (list(MODELS),)
    param_names = ("model",)
    repeat = (5, 20, 2.0)
    shape: tuple[int, ...]

    def setup(self, model):
        right, truth, start = MODELS[model]
        self.formula, self.start = f"y ~ {right}", dict(zip("abcde", map(float, start), strict=False))
        x = np.linspace(0.1, 10, self.shape[-1])
        curve = eval(right.replace("^", "**"), vars(np) | {"x": x}, dict(zip("abcde", truth, strict=False)))
        self.data = {"x": x, "y": np.random.default_rng(0).normal(curve, 0.05, self.shape)}


class LongFit(_Fits):
    shape = (1_000_000,)

    def time_fit(self, _model):
        _ = nlp.fit(self.formula, self.data, self.start).standard_errors

    def peakmem_fit(self, model):
        self.time_fit(model)


class ManyFits(_Fits):
    shape = (5000, 64)

    def time_fit_many(self, _model):
        nlp.fit_many(self.formula, self.data, self.start)

    def peakmem_fit_many(self, model):
        self.time_fit_many(model)

    def track_failures(self, _model):
        return int(np.sum(~nlp.fit_many(self.formula, self.data, self.start).success))

    track_failures.unit = "fits"


class Bootstrap(_Fits):
    shape = (64,)

    def setup(self, model):
        super().setup(model)
        self.fit = nlp.fit(self.formula, self.data, self.start)

    def time_bootstrap(self, _model):
        _ = self.fit.bootstrap(1000, seed=0).standard_errors
