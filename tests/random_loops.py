"""Seeded problem files that use every form of loop, index and definition. Some have faults."""

import numpy as np

SIZE = 24
UNARY = ("sin({})", "exp({} / 9)", "atan({})", "sqrt(1 + ({})^2)", "-{}", "({})^2", "({})^3", "abs({} - 0.3)")
BINARY = ("({} + {})", "({} - {})", "{} * {}", "{} / (2 + cos({}))", "max({}, {} + 0.01)", "atan2({}, 3 + sin({}))")
FAULTS = ("x[{i} + 1]", "x[{i} / 2]", "nowhere", "x", "w[{i} + 3]", "c[x[1]]", "log(1, 2)", "T[{i}, 3]", "s[{i}]")


class Writer:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.defined, self.has_faults = [], seed % 5 == 4

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def index(self, names):
        i, j = self.pick(*names), self.pick(*names)
        return self.pick(
            i, i, f"n + 1 - {i}", f"{i} % n + 1", f"({i} * 7 + {j}) % n + 1", f"p[{i}]", f"min({i}, 9)", "3"
        )

    def test(self, names):
        i, j = self.pick(*names), self.pick(*names)
        plain = (f"{i} > 2", f"{i} % 2", f"{i} != {j}", f"1 < {i} <= n - 1", f"not c[{i}]", f"{i} < 4 or {j} >= 20")
        return self.pick(*plain, f"{i} > 1 and c[{i} - 1] > 0")

    def constant(self, names):
        i = self.index(names)
        return self.pick("2", "0.5", f"c[{i}]", f"sin({i})", f"d[{i}]", f"T[{i}, 1 + ({i}) % 2]", f"(({i}) % 3)", "pi")

    def leaf(self, names):
        i = self.pick(*names)
        if self.has_faults and self.rng.random() < 0.05:
            return self.pick(*FAULTS).format(i=i)
        known = [form.format(self.index(names)) for form in ("x[{}]", "x[{}]", "y[{}]", *self.defined)]
        return self.pick(*known, "s", f"where({i} > 1, x[{i} - 1], {self.constant(names)})")

    def loop(self, names):
        """An inner one: its variable, and its clause."""
        i, j = self.pick(*names), f"k{len(names)}"
        span = self.pick("1..3", f"max(1, {i} - 2)..min(n, {i} + 1)", f"1..{i}", "1..n", f"{i}..{i} - ({i} % 2)")
        return j, f"for {j} in {span}" + self.pick("", "", f" if {self.test([*names, j])}")

    def linear(self, names, depth):
        if depth <= 0:
            return self.pick("x[{}]", "x[{}]", "y[{}]", "c[{}]").format(self.index(names))
        a, b = self.linear(names, depth - 1), self.linear(names, depth - 2)
        j, clause = self.loop(names)
        total = f"sum({self.linear([*names, j], depth - 2)} {clause})"
        forms = (f"({a} + {b})", f"({a} - {b})", f"{self.constant(names)} * {a}", f"-{a} / 4", total)
        return self.pick(*forms, f"where({self.test(names)}, {a}, {b})")

    def formula(self, names, depth):
        if depth <= 0:
            return self.leaf(names) if self.rng.random() < 0.8 else self.constant(names)
        kind, a = self.rng.integers(10), self.formula(names, depth - 1)
        if kind < 2:
            return self.pick(*UNARY).format(a)
        if kind < 6:
            return self.pick(*BINARY).format(a, self.formula(names, depth - 1))
        if kind < 8 and len(names) < 3:
            j, clause = self.loop(names)
            name, term = self.pick("sum", "sum", "sum", "prod", "min"), self.formula([*names, j], depth - 2)
            return f"{name}({a}, {f'cos({term})' if name == 'prod' else term} {clause})"
        test = self.pick(self.test(names), f"{self.leaf(names)} > 0.2 and {self.test(names)}")
        power = f"(1.5 + sin({a}))^(({self.index(names)}) % 3)"
        return self.pick(f"where({test}, {a}, {self.formula(names, depth - 2)})", power)

    def outer(self):
        names, clause = self.pick(
            (["i"], "for i in 1..n"), (["i"], "for i in 2..n"), (["i", "j"], "for i in 1..6 for j in i..9")
        )
        return names, clause + self.pick("", "", f" if {self.test(names)}")

    def total(self):
        names, clause = self.outer()
        return f"sum({self.formula(names, 2)} {clause})"

    def scalar(self):
        forms = ("{} + {}", "2 * {} - {} / 3 + s", "s * {} + {}", "sin({}) + {}", "{} * {}", "-({} + sum(x)) + {}")
        return self.pick(*forms).format(self.total(), self.total())

    def constraint(self):
        names, clause = self.outer()
        body = self.pick(self.linear(names, 0), self.linear(names, 3), self.formula(names, 2))
        limit, other = self.constant(names), self.pick(self.linear(names, 1), self.formula(names, 1))
        forms = (f"{body} <= {limit}", f"{limit} == {body}", f"{body} >= {other}", f"-{limit} <= {body} <= 1")
        text = self.pick(*[f"{form} {clause}" for form in (*forms, f"{other} > {body} > -s")], f"{self.scalar()} <= 3")
        return self.pick(text, {self.pick("x", f"row{self.rng.integers(1000)}"): text})

    def content(self):
        rng = self.rng
        constants = {"n": SIZE, "c": rng.integers(-1, 3, SIZE).tolist(), "p": (rng.permutation(SIZE) + 1).tolist()}
        constants["T"] = [rng.random(2 + (k % 5 == 0)).tolist() for k in range(SIZE)]
        parameters = {"x": {"size": "n", "start": "sin(1.3 * i)", "lower": -2}, "s": 0.7}
        parameters["y"] = {"start": rng.random(SIZE).tolist(), "fixed": (rng.random(SIZE) < 0.2).tolist()}
        define = {"w[i]": f"{self.formula(['i'], 2)} for i in 1..n if i != 5", "w[5]": "s * x[2]"}
        self.defined.append("w[{}]")
        define["v[i, 1]"] = f"{self.formula(['i'], 1)} for i in 1..n"
        define["v[n + 1 - i, 2]"] = f"v[i, 1] * {self.formula(['i'], 1)} for i in 1..n"
        define |= {"r[0]": "s", "r[i]": "r[i - 1] / 2 + x[i] for i in 1..n"}
        self.defined += ["v[{}, 1]", "v[{}, 2]", *self.pick([], [], ["r[{}]"])]
        content = {"constants": constants, "parameters": parameters, "data": {"d": rng.random(SIZE)}, "define": define}
        if (kind := self.pick("minimize", "maximize", "residuals")) == "residuals":
            content[kind] = [f"{self.formula(names, 3)} {clause}" for names, clause in (self.outer(), self.outer())]
            content[kind] += self.pick([], [self.scalar()])
        else:
            content[kind] = self.scalar()
        return content | {"constraints": [self.constraint() for _ in range(rng.integers(4))]}
