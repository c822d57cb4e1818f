"""Other forms of a candidate, for conditions that are too tight to be proved as they stand.

Neither bounds nor rounded sums of squares can prove Lv >= 0 at an equilibrium. But if also
Lw >= v, and w <= W, then u = v + e (w - W) has Lu >= e v >= e u. So for any c > 0, u - c meets
`local`, which is strict, and which asks nothing of the flow where u < c.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from cegis.backends.protocols import Candidate
from cegis.kernel.barriers.conditions import (
    CONSTRAINT_SETS,
    INVARIANCE_SETS,
    LOCAL,
    ConstraintSet,
    Guide,
)
from cegis.kernel.barriers.forms import Form
from cegis.kernel.barriers.regions import RegionName
from cegis.kernel.language.expr import ONE, Expr, add, mul
from cegis.numerics.evaluate import Array
from cegis.numerics.readings import Readings
from cegis.numerics.rounding import round_down, round_up
from cegis.numerics.samples import Samples
from cegis.numerics.tightness import tight_conditions

Restatement = tuple[ConstraintSet, Candidate]


def restatements(
    conditions: ConstraintSet, candidate: Candidate, samples: Samples
) -> Iterator[Restatement]:
    """What to try to prove, in order. The loop stops at the first that succeeds."""
    if not conditions.arrives:  # `decaying` with any margin gives `invariant`, which asks less.
        yield conditions, candidate
        if conditions.convex:
            yield INVARIANCE_SETS["invariant"], replace(candidate, beta=None, evidence={})
        return
    rules = conditions.rules(candidate.beta)
    tight = bool(tight_conditions(rules, samples.regions))
    if not tight:
        yield conditions, candidate
    if conditions.convex:
        barriers = _Lowering(candidate.functions, samples).barriers(rules.guides)
        if barriers:
            chosen = LOCAL if len(barriers) == 1 else CONSTRAINT_SETS["either"]
            functions = dict(zip(chosen.functions, barriers, strict=True))
            yield chosen, replace(candidate, functions=functions, beta=None, evidence={})
    if tight:  # Exact functions, such as a user's, may meet it all the same.
        yield conditions, candidate


class _Lowering:
    """Chooses e, W and c from samples. Nothing here is trusted: the result is then proved."""

    def __init__(self, functions: Mapping[str, Expr], samples: Samples) -> None:
        self.functions, self.samples = functions, samples
        self._readings = Readings(samples.regions.problem, functions)

    def barriers(self, guides: tuple[Guide, ...]) -> list[Expr]:
        """A function u - c for each guide that is needed, or none if a start is not covered."""
        heights = np.array([self._values(guide.barrier, "start") for guide in guides])
        least = float(heights.max(axis=0).min(initial=np.inf))
        if not 0 < least < np.inf:
            return []
        lowest = heights.min(axis=1)
        if lowest.max() > least / 4:  # One of them covers every start by itself.
            guides, least = (guides[lowest.argmax()],), float(lowest.max())
        return [self._lowered(guide, least) for guide in guides]

    def _lowered(self, guide: Guide, least: float) -> Expr:
        """c and the ranking function each get a third of the barrier's least value at a start."""
        parts = [(Fraction(1), guide.barrier), (-round_down(least / 3, 1), Form((), Fraction(1)))]
        first, later = (self._values(guide.ranking, region) for region in ("start", "transit"))
        top = max(first.max(), later.max(initial=-np.inf), *self._values(guide.ranking, "wall"))
        span = float(top - first.min())
        if guide.ranking != guide.barrier and 0 < span < np.inf:
            weight = round_down(least / (3 * span), 1)
            parts.append((weight, guide.ranking - round_up(float(top), 2, span)))
        return _collected([(scale, form.at(self.functions, {})) for scale, form in parts])

    def _values(self, form: Form, region: RegionName) -> Array:
        return self._readings.of(form, self.samples[region])


def _collected(parts: list[tuple[Fraction, Expr]]) -> Expr:
    """A linear combination, with like terms merged."""
    terms: dict[Expr, Fraction] = defaultdict(Fraction)

    def gather(scale: Fraction, part: Expr) -> None:
        if part.op == "add":
            for term in part.args:
                gather(scale, term)
        elif part.op == "mul" and part.args[0].op == "const":
            gather(scale * part.args[0].value, mul(*part.args[1:]))
        elif part.op == "const":
            terms[ONE] += scale * part.value
        else:
            terms[part] += scale

    for scale, part in parts:
        gather(scale, part)
    return add(*(scale * term for term, scale in terms.items()))
