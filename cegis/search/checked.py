"""The gate that every attempt's certificate passes: the exact checker."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cegis.checker.core import establish
from cegis.checker.outcome import Invalid, Undecided
from cegis.claims.refutation import Refutation
from cegis.claims.stored import from_json
from cegis.deadline import OutOfTime
from cegis.errors import InputError
from cegis.search.attempt import Attempt, Context, Outcome


def run_checked(attempt: Attempt, context: Context) -> Outcome:
    """Run an attempt. Its outcome keeps a certificate only if the checker accepts it as saved."""
    try:
        with np.errstate(all="ignore"):
            outcome = attempt.run(context)
        return outcome if outcome.certificate is None else checked(outcome, context)
    except OutOfTime:
        return Outcome()
    except MemoryError:
        return Outcome(reason="the search ran out of memory")


def checked(outcome: Outcome, context: Context) -> Outcome:
    """The outcome with its certificate as it would be read back, or else with a reason."""
    assert outcome.certificate is not None
    context.report("checking the certificate")
    try:
        with context.stage("checking"):
            saved = from_json(outcome.certificate.to_json())
            establish(saved, context.deadline)
    except (Invalid, Undecided, InputError) as error:
        reason = f"the exact checker did not accept the certificate: {error}"
        return replace(outcome, certificate=None, reason=reason)
    bound = getattr(saved, "reach_time_bound", None)
    if context.within is not None and bound is not None and bound > context.within:
        reason = f"arrival is proved only by t = {float(bound):g}"
        return replace(outcome, certificate=None, reason=reason)
    if (
        isinstance(saved, Refutation)
        and saved.failure == "late"
        and (context.within is None or saved.time < context.within)
    ):
        reason = f"a run that is late at t = {float(saved.time):g} does not refute what was asked"
        return replace(outcome, certificate=None, reason=reason)
    return replace(outcome, certificate=saved)
