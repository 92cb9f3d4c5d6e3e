"""Which arm is the treated one. An arm is never picked by the alphabet."""

import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from ..estimators.algebra.arithmetic import Mask
from ..estimators.base.design import some_of
from ..estimators.base.errors import InputError
from ..estimators.base.labels import Labels
from .notes import option

_ANSWERS = (
    "true/false t/f yes/no y/n ja/nein j/n ja/nee ja/nej ja/nei oui/non si/no sí/no sì/no s/n sim/não sim/nao "
    "tak/nie ano/ne kyllä/ei evet/hayır да/нет はい/いいえ 是/否 예/아니오 "  # noqa: RUF001
    "wahr/falsch vrai/faux verdadero/falso verdadeiro/falso vero/falso waar/onwaar истина/ложь"
)
#: Ways to say yes and no, and the true and false of spreadsheets in other languages.
YES_AND_NO = [tuple(pair.split("/")) for pair in _ANSWERS.split()]
#: The pairs of labels, treated first, that need no explaining.
_ARMS = [("1", "0"), *YES_AND_NO, ("treated", "control"), ("treatment", "control"), ("treated", "untreated")]
_CONTROLS = {"placebo", *(pair[1] for pair in _ARMS)}


def arm_key(level: object) -> str:
    """Case does not matter, and 1.0 is 1."""
    text = unicodedata.normalize("NFC", str(level)).strip().casefold()
    with suppress(ValueError):
        return repr(float(text.replace(",", ".")) + 0.0).removesuffix(".0")
    return text


def usual_arm(keys: Iterable[str]) -> str | None:
    """The treated arm, if these labels leave no doubt of it."""
    found = set(keys)
    return next((pair[0] for pair in _ARMS if set(pair) >= found), None)


def who_is_treated(arms: Labels, treated: object, rows: Callable[[Mask], str]) -> tuple[str, Mask]:
    """The treated arm and its rows. ``rows`` names some rows for a message."""
    keys = [arm_key(level) for level in arms.levels[:100]]
    shown = some_of([repr(str(level)[:40]) for level in arms.levels[:5]], len(arms.levels)) if keys else "nothing"
    if len(set(keys)) > 2 or len(arms.levels) > len(keys):
        raise InputError(f"The treatment must have two values, and holds {shown}. {_remedy(arms, treated, rows)}")
    usual = usual_arm(keys)
    chosen = usual if treated is None else arm_key(treated)
    if len(set(keys)) < 2 and usual is None:
        raise InputError(f"The treatment holds {shown} alone. Give each control a label; a blank counts as missing.")
    if chosen is None or chosen not in (*keys, usual):
        problem = "which is the treated arm is not clear" if treated is None else f"neither is {str(treated)!r}"
        raise InputError(f"The treatment holds {shown}, and {problem}. Name it with {option('treated', 'LABEL')}.")
    label = str(arms.levels[keys.index(chosen)]) if chosen in keys else chosen
    return label, np.array([*(key == chosen for key in keys), False])[arms.codes]


def _remedy(arms: Labels, treated: object, rows: Callable[[Mask], str]) -> str:
    """For more than two values: further arms, or else a stray value, which is much rarer than the rest."""
    counts = np.bincount(arms.codes[~arms.missing], minlength=len(arms.levels))
    order = np.argsort(-counts, kind="stable")
    common = [str(level)[:40] for level in arms.levels[order[:5]]]
    first = [label for label in common if treated is not None and arm_key(label) == arm_key(treated)]
    others = sorted((label for label in common if label not in first[:1]), key=lambda x: arm_key(x) in _CONTROLS)
    pair = f"{option('treated', (first or others)[0])} {option('control', others[-1])}"
    remedy = f"To compare two arms, keep just their rows, or name them: {pair}."
    if 2 * counts[order[-1]] > counts[order[1]]:
        return remedy
    stray = str(arms.levels[order[-1]])[:40]
    return (
        f"{stray!r} is in {rows(arms.codes == order[-1])}: correct it, or give {option('missing', stray)} "
        f"if it is no arm. {remedy}"
    )
