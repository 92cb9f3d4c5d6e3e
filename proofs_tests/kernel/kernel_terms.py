"""Short ways to write the kernel's terms and certificates, and random terms."""

import json
from fractions import Fraction

from blockproof.kernel.certificate import derive
from blockproof.kernel.rules import Sequent
from blockproof.kernel.terms import Term, at, bind, fresh, index, make, named, number, power, symbol

_GIVEN = {"design": None, "assignment": "design", "sample": None, "block": None, "unit": "block"}
_DRAWN = _GIVEN | {"sample": "design", "block": "design"}
PARENTS = {
    **dict.fromkeys(["finite", "stratified", "post_stratified"], _GIVEN),
    **dict.fromkeys(["srs", "srs_conditional", "random_strata"], _DRAWN),
    "two_stage": _DRAWN | {"strata": "design", "sample": "strata"},
}


def term(value):
    return value if isinstance(value, Term) else number(Fraction(value))


def _maker(op):
    return lambda *parts: make(op, *map(term, parts))


add, mul, inv, ind, implies = map(_maker, ["+", "*", "inverse", "indicator", "implies"])
eq, ne, ge, gt = map(_maker, ["==", "!=", ">=", ">"])
x, y, z = map(symbol, "xyz")


def sub(left, right):
    return add(left, mul(-1, right))


def step(name, terms=(), premises=(), framework="finite"):
    """One step. A premise that is a bare formula has no hypotheses."""
    premises = [each if isinstance(each, Sequent) else Sequent(frozenset(), each) for each in premises]
    return derive(framework, name, tuple(map(term, terms)), tuple(premises))


class Indices:
    """A framework's indices: i, j, h and g are units of the block k, and m is a unit of the block k2."""

    def __init__(self, framework):
        self.framework, parents = framework, PARENTS[framework]
        self.d, self.d2 = index("design", 0, None), index("design", 1, None)
        self.t = index("strata", 0, self.d) if "strata" in parents else None
        above = {"design": self.d, "strata": self.t, None: None}
        self.a, self.a2 = (index("assignment", n, self.d) for n in range(2))
        self.s, self.s2 = (index("sample", n, above[parents["sample"]]) for n in range(2))
        self.k, self.k2 = (index("block", n, above[parents["block"]]) for n in range(2))
        self.i, self.j, self.h, self.g = (index("unit", n, self.k) for n in range(4))
        self.m = index("unit", 0, self.k2)
        self.stages = [each for each in (self.d, self.t, self.s, self.a) if each]
        self.every = [*self.stages, self.k, self.k2, self.i, self.j, self.m]

    def outcome(self, unit, name="Y_t"):
        return symbol(name, self.s, unit)

    def arm(self, unit, value=1):
        return ind(eq(symbol("arm", self.a, unit), value))

    def leaf(self, random, about=None):
        unit, block = random.choice([self.i, self.j, self.m]), random.choice([self.k, self.k2])
        return random.choice(
            [
                lambda: term(random.choice([0, 1, -1, 2, "1/2", "-2/3"])),
                lambda: random.choice([x, y]),
                lambda: symbol("f", about or random.choice(self.every)),
                lambda: symbol("g", about or random.choice(self.every)),
                lambda: self.outcome(unit, random.choice(["Y_t", "Y_c"])),
                lambda: self.arm(unit, random.randrange(2)),
                lambda: random.choice([symbol("n_k", block), symbol("n_tk", self.d, block)]),
            ]
        )()

    def quantity(self, random, depth=2, about=None):
        def part():
            return self.quantity(random, depth - 1, about)

        if depth <= 0:
            return self.leaf(random, about)
        return random.choice(
            [
                part,
                lambda: add(part(), part()),
                lambda: mul(part(), part()),
                lambda: power(part(), random.choice([2, 3])),
                lambda: inv(part()),
                lambda: named("V", part()),
                lambda: ind(random.choice([eq, ne, ge, gt])(part(), part())),
                lambda: over(random.choice(self.every[1:]), part()),
            ]
        )()


def closed_below(member, body):
    """The body, totalled over each free index that descends from the member."""
    while below := [each for each in body.free if each is not member and member in each.free]:
        body = bind(max(below, key=lambda each: (len(each.free), each.label, each.parent.label)), body)
    return body


def over(member, body):
    return bind(member, closed_below(member, body))


def certificate(conclusions, steps, hypotheses=(), framework="finite"):
    """As a dictionary. A step is (rule, terms, places of its premises)."""
    rows, places = [], {}

    def place(each):
        if each not in places:
            if each.op in ("total", "all"):
                row = [each.op, None, [place(member := fresh(each)), place(at(each, member))]]
            else:
                row = [each.op, each.label, [*map(place, each.parts)]]
            rows.append(row)
            places[each] = len(rows) - 1
        return places[each]

    stated = {"hypotheses": [*map(place, hypotheses)], "conclusions": [*map(place, conclusions)]}
    own = len(rows)
    steps = [[name, [place(term(each)) for each in terms], premises] for name, terms, premises in steps]
    theorem = {"framework": framework, "terms": rows[:own], **stated}
    return json.loads(json.dumps({"format": 1, "theorem": theorem, "proof": {"terms": rows[own:], "steps": steps}}))
