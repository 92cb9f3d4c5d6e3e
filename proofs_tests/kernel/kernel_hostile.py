"""Certificates that are made to cost time or memory. Each function takes a draft and a size, and gives a text."""

import json


class Draft:
    def __init__(self):
        self.rows, self.steps = [], []
        self.zero, self.one, self.x = self.add("number", label="0"), self.add("number", label="1"), self.atom("x")

    def add(self, op, *parts, label=None):
        self.rows.append([op, label, parts])
        return len(self.rows) - 1

    def atom(self, name, *indices):
        return self.add("symbol", *indices, label=name if isinstance(name, str) else f"v{name}")

    def number(self, value):
        return self.add("number", label=str(value))

    def tower(self, term, height):
        for _ in range(height):
            term = self.add("^", term, label=64)
        return term

    def step(self, name, terms=(), premises=()):
        self.steps.append([name, terms, premises])
        return len(self.steps) - 1

    def vanishes(self, term, nonzero=()):
        premises = [self.step("assume", [self.add("!=", each, self.zero)]) for each in nonzero]
        self.step("algebra", [self.add("==", term, self.zero), self.zero], premises)
        return self.text()

    def text(self):
        theorem = {"framework": "finite", "terms": self.rows, "hypotheses": [], "conclusions": []}
        whole = {"format": 1, "theorem": theorem, "proof": {"terms": [], "steps": self.steps}}
        return json.dumps(whole, separators=(",", ":"))


def deep_json(_, size):
    return "[" * size


def many_lists(_, size):
    return "[" + "[]," * (size // 3 - 1) + "0]"


def many_integers(_, size):
    return "[" + "0," * (size // 2 - 2) + "0]"


def long_integer(_, size):
    return '{"format":' + "9" * (size - 20) + "}"


def long_chain(d, size):
    for _ in range(size // 24):
        d.add("+", len(d.rows) - 1)
    return d.vanishes(len(d.rows) - 1)


def power_of_a_number(d, _):
    return d.vanishes(d.tower(d.number(3), 20))


def power_of_a_sum(d, _):
    return d.vanishes(d.tower(d.add("+", *map(d.atom, range(12))), 1))


def power_of_an_atom(d, _):
    wide = d.add("+", *map(d.atom, range(500)))
    return d.vanishes(d.add("*", wide, wide, d.tower(d.x, 100)))


def power_of_a_divisor(d, _):
    return d.vanishes(d.add("+", d.one, d.tower(d.add("inverse", d.x), 12)), [d.x])


def many_large_products(d, size):
    left, right = (d.add("^", d.add("+", *map(d.atom, range(start, start + 7))), label=7) for start in (0, 7))
    return d.vanishes(d.add("+", *(d.add("*", left, right, d.number(n + 1)) for n in range(size // 1000))))


def many_denominators(d, size):
    powers = [d.add("*", d.atom(n % 7), d.add("^", d.x, label=2 + n // 7 % 60)) for n in range(size // 5000)]
    return d.vanishes(d.add("+", *(d.add("*", p, d.number(f"1/{10**3900 + n}")) for n, p in enumerate(powers))))


def many_divisors(d, size):
    sums = [d.add("+", d.add("^", d.x, label=2), d.number(n + 1)) for n in range(size // 200)]
    return d.vanishes(d.add("+", *(d.add("inverse", each) for each in sums)))


def many_free_indices(d, size):
    blocks = [d.add("index", label=["block", n]) for n in range(size // 200)]
    wide = d.add("+", *(d.atom("f", block) for block in blocks))
    d.add("+", *[wide] * (size // 20))
    return d.text()


def many_hypotheses(d, size):
    each = [d.step("assume", [d.add(">", d.atom(n), d.zero)]) for n in range(size // 400)]
    joined = d.step("algebra", [goal := d.add("==", d.zero, d.zero), d.zero], each)
    for _ in range(size // 50):
        d.step("discharge", [goal], [joined])
    return d.text()


def doubling_binders(d, _):
    blocks = [d.add("index", label=["block", n]) for n in range(40)]
    body = d.add("+", *(d.atom("f", block) for block in blocks))
    for block in blocks:
        body = d.add("+", d.add("total", block, body), body)
    return d.text()


def doubling_guards(d, _):
    assignment, body = d.add("index", d.add("index", label=["design", 0]), label=["assignment", 0]), d.x
    for n in range(60):
        body = d.add("+", body, d.add("*", d.add("indicator", d.add(">", d.atom(n), d.zero)), body))
    d.step("independent", [d.add("total", assignment, d.add("*", d.one, body)), d.add("index", label=["block", 0])])
    return d.text()


def doubling_past_a_cache(d, size):
    wide, body = d.add("+", *map(d.number, range(min(size // 20, 20000)))), d.one
    for _ in range(60):
        body = d.add("+", body, wide, body)
    d.step("count", [], [d.step("assume", [d.add(">", body, d.zero)])])
    return d.text()


def many_substitutions(d, size):
    wide = d.add("+", *(d.add("*", d.x, d.number(n)) for n in range(size // 1000)))
    for n in range(size // 1000):
        d.step("substitute", [wide], [d.step("assume", [d.add("==", d.x, d.number(n))])])
    return d.text()


def many_signs(d, size):
    wide = d.add("+", *[d.one] * (size // 100))
    for n in range(size // 1000):
        d.step("algebra", [d.add(">", gap := d.add("+", wide, d.number(n)), d.zero), gap])
    return d.text()


HOSTILE = {name: each for name, each in [*globals().items()] if getattr(each, "__code__", None)}
