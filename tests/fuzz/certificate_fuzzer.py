"""A mutation fuzzer for the certificate reader and the checker.

    PYTHONPATH=.:tests python tests/fuzz/certificate_fuzzer.py SECONDS [SEED]

A mutant must be refused with an InputError, or get an answer in good time. If it is accepted, then
simulated runs must bear out its claim and each of its lemmas.
"""

import json
import random
import sys
import time
from collections import Counter
from contextlib import suppress

import numpy as np
from fuzz.mutants import mutant, originals
from fuzz.truth import require_claim, require_conditions, require_statement

from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.checking import _with_any_levels, check
from cegis.certificates.scripts import scripts
from cegis.certificates.stored import from_json
from cegis.errors import InputError
from cegis.kernel.deadline import NEVER

TIMEOUT = 1.0


def use(certificate):
    """What `export` and `plot` ask of it, whether or not it is valid."""
    with suppress(InputError):
        scripts(certificate)
    for method in ("outlines", "path"):
        with suppress(InputError):
            getattr(certificate, method, list)()


def require_true(certificate):
    problem = certificate.problem.under(getattr(certificate, "controller", {}))
    require_claim(problem, certificate)
    for statement in _with_any_levels(certificate, NEVER)[0].lemmas:
        require_statement(problem, statement)
    if isinstance(certificate, BarrierCertificate):
        require_conditions(certificate)


def attempt(content):
    try:
        certificate = from_json(content)
        result = check(certificate, timeout=TIMEOUT)
    except InputError:
        return "unreadable"
    if result.status != "undecided":
        use(certificate)
    if result:
        with np.errstate(all="ignore"):
            require_true(certificate)
    return result.status


def cases(seed):
    """Each mutant with its outcome, which is an exception if something is wrong."""
    rng, first = random.Random(seed), originals()
    bred = list(first)
    while True:
        content = mutant(rng.choice((first, bred)), rng)
        try:
            outcome = attempt(content)
        except Exception as fault:
            outcome = fault
        if outcome == "valid" and (data := json.loads(content))["format"] in (1, 2):
            bred.append(data)
        yield content, outcome


def main(seconds, seed=0):
    counts, last, slowest = Counter(), time.process_time(), 0.0
    end = time.monotonic() + seconds
    for content, outcome in cases(int(seed)):
        spent, last = time.process_time() - last, time.process_time()
        slowest = max(slowest, spent)
        if isinstance(outcome, Exception) or spent > 4 * TIMEOUT:
            print(f"{spent:.1f} s {outcome!r:.200}\t{content!r}", flush=True)
            outcome = "faults"
        counts[outcome] += 1
        if time.monotonic() > end:
            break
    print(f"{dict(counts)}; slowest {slowest:.2f} s; {last:.0f} CPU seconds in all")
    return 1 if counts["faults"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
