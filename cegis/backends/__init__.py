"""All that a learner or a verifier of your own needs. docs/extending.md has a worked example."""

from cegis.backends.protocols import (
    Answer,
    Candidate,
    Inconclusive,
    Learner,
    Stalled,
    Task,
    Valid,
    Verifier,
    Violated,
)
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.formula import FALSE, TRUE
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.basis import Basis
from cegis.numerics.samples import Samples
from cegis.numerics.template import Template

__all__ = [
    "FALSE",
    "TRUE",
    "Answer",
    "Basis",
    "Candidate",
    "Deadline",
    "Inconclusive",
    "Learner",
    "Obligation",
    "Samples",
    "Stalled",
    "Task",
    "Template",
    "Valid",
    "Verifier",
    "Violated",
    "simplify",
]
