"""The normal form of a sum or a mean.

Split the summand by kind and by linearity, and pull out what does not vary. Write each remaining piece as a combination
of the pieces summed before, which does the work of partial fractions. The total of any other piece is a new unknown.
"""

from collections.abc import Callable, Iterator

from ...kernel.terms import MINUS_ONE, ONE, ZERO, Term, bind, make, replace
from ..notation.translation import group_total
from . import lemmas, signs
from .building import above, as_group_total, equal, factors_of, is_design, opened, times, varies_in_group
from .facts import Fact, by, combined, evident, linear, rewritten, totalled
from .ratios import Ratio, combination, indices, key_of, split
from .scopes import Scope, Summand


def expand(home: Scope, total: Term) -> Fact | None:
    """The total as a combination of atoms; None if it is one."""
    member, body, key = as_group_total(total) or (*opened(total), None)
    if key and (constant := constant_key(home, member, key)):
        return _whole_group(total, member, constant)
    if key and home.attempt.whole_groups:
        return None
    parts = []
    for kind in home.live(member):
        for summand, coefficient in _pieces(home, kind, member, key, kind.value(body)).items():
            if kind is not home and not key:
                _define(home, kind, coefficient)
            parts.append((times(*home.weights(kind), summand), home.unknowns.term(coefficient)))
    if parts == [(body, ONE)]:
        return None
    goal = equal(body, make("+", *(make("*", *part) for part in parts)) if parts else ZERO)
    pointwise = home.in_each(member, goal, lambda kind: kind.show(goal))
    if not key:
        return linear(member, pointwise)
    other, guarded = opened(total)
    moved = [(replace(summand, member, other), replace(scale, member, other), scale) for summand, scale in parts]
    there = by("instantiate", other, by("generalise", member, pointwise))
    return linear(other, lemmas.in_group(guarded.parts[0].parts[0], guarded.parts[1], moved, there))


def constant_key(home: Scope, block: Term, key: Term) -> Fact | None:
    """That every block has the same key."""
    values = {value.key: value for value in (kind.value(key) for kind in home.live(block))}
    if len(values) != 1 or block in home.unknowns.free((value := values.popitem()[1]).indices):
        return None
    goal = equal(key, home.unknowns.term(value))
    return by("generalise", block, home.in_each(block, goal, lambda kind: kind.show(goal)))


def _whole_group(total: Term, block: Term, constant: Fact) -> Fact:
    other, body = opened(total)
    guard, summand = body.parts
    same = combined(guard.parts[0], by("instantiate", other, constant), (MINUS_ONE, by("instantiate", block, constant)))
    return totalled(other, rewritten(equal(body, summand), by("decide", guard, same)))


def _pieces(home: Scope, kind: Scope, member: Term, key: Term | None, value: Ratio) -> dict[Term, Ratio]:
    """The coefficient of each summand."""
    unknowns, found = home.unknowns, dict[Term, Ratio]()

    def varies(place: int) -> bool:
        term = unknowns.terms[place]
        return member in term.free and (key is None or varies_in_group(term, member, key))

    def atom(summand: Term) -> Term:
        body = times(*home.weights(kind), summand)
        return group_total(member, body, key) if key else bind(member, body)

    local = {place for place in value.indices if varies(place)}
    loose = sorted(local & unknowns.loose - indices(value.bottom))
    for exponents, part in split(value.top, loose).items():
        monomial, rest = unknowns.monomial(loose, exponents), Ratio(part, value.bottom)
        bottom = unknowns.ring.constant(1)
        for factor, power in unknowns.factors(rest.bottom)[1]:
            bottom *= factor**power if indices(factor) & local else 1
        own, earlier = sorted(rest.indices & local), kind.summands.setdefault((member, key, key_of(monomial)), [])
        for powers, scale in split(rest.top, own).items():
            piece = Ratio(monomial * unknowns.monomial(own, powers), bottom)
            for summand, share in _among(kind, earlier, piece, varies, atom):
                coefficient = share * Ratio(scale, rest.bottom / bottom)
                found[summand] = found[summand] + coefficient if summand in found else coefficient
    return {summand: coefficient for summand, coefficient in found.items() if coefficient}


def _among(
    kind: Scope, earlier: list[Summand], piece: Ratio, varies: Callable[[int], bool], atom: Callable[[Term], Term]
) -> Iterator[tuple[Term, Ratio]]:
    """A piece as a combination of the earlier summands. If it is none, it joins them."""
    unknowns = kind.unknowns
    constant = unknowns.constant(unknowns.factored(piece)[0] if not piece.bottom.is_one() else 1)
    piece /= constant
    same = next((each for each in earlier if each.value.key == piece.key), None)
    if same is None and any(not each.bottom.is_one() for each in (piece, *(e.value for e in earlier))):
        local = sorted(filter(varies, piece.indices.union(*(each.value.indices for each in earlier))))
        shares = combination(piece, [each.value for each in earlier], local) if earlier else None
        if shares and all(signs.nonzero(kind, share.bottom) for share in shares):
            yield from ((each.term, share * constant) for each, share in zip([*earlier], shares, strict=True) if share)
            return
    if same is None:
        earlier.append(same := Summand(piece, term := unknowns.term(piece), atom(term)))
    yield same.term, constant


def _define(home: Scope, kind: Scope, coefficient: Ratio) -> None:
    """A divisor that comes out of a sum over a kind may be 0 when there is no such kind. That is a case of its own."""
    for factor, _ in home.unknowns.factors(coefficient.bottom)[1]:
        if not signs.nonzero(home, factor) and (known := signs.of_factor(kind, factor)) and 0 not in known.signs:
            present = kind.present or (None if home.asking else signs.decide(home, above(kind.count)))
            if present and present.op == ">" and kind.index:
                fact = evident(make("!=", home.unknowns.expanded(factor), ZERO), known.facts)
                home.divisors[key_of(factor)] = lemmas.lifted(kind.index, kind.conditions, present, fact)
                home.forget()


def averaged_in_groups(home: Scope, atom: Term, key: Term) -> Fact | None:
    """An atom as the sum, over blocks, of its summand's mean in each one's group."""
    block, body = opened(atom)
    if block is not home.attempt.indices["block"] or not varies_in_group(body, block, key):
        return None
    for kind in home.live(block):
        for summand in (each for entries in kind.summands.values() for each in entries if each.atom is atom):
            if varies_in_group(summand.term, block, key):
                weight = times(*home.weights(kind))
                swapped = lemmas.exchanged(
                    block, key, body, times(weight, make("inverse", group_total(block, weight, key)))
                )
                goal = equal(body, opened(swapped.left)[1])
                same = totalled(block, home.in_each(block, goal, lambda each, goal=goal: each.show(goal)))  # type: ignore[misc]
                return combined(equal(atom, swapped.right), same, swapped)
    return None


def ungrouped(home: Scope, atom: Term) -> Fact | None:
    """The other way: an atom whose one part in the outcomes is a group's total, as a sum of that total's terms."""
    block, body = opened(atom)
    loose = [factor for factor in factors_of(body) if not is_design(factor)]
    if len(loose) != 1 or not (group := as_group_total(loose[0])) or group[0] is not block:
        return None
    weight = times(*(factor for factor in factors_of(body) if is_design(factor)))
    swapped = lemmas.exchanged(block, group[2], weight, group[1])
    same = totalled(block, rewritten(equal(body, opened(swapped.left)[1])))
    return combined(equal(atom, swapped.right), same, swapped)
