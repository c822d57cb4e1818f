"""A mutation fuzzer for the certificate reader and the checker.

    PYTHONPATH=.:tests python tests/fuzz/certificate_fuzzer.py SECONDS [SEED]

A mutant must be refused with an InputError, or get an answer in good time. If a barrier certificate
is accepted, its conditions must hold at samples, and simulated runs must arrive safely and on time.
"""

import json
import random
import re
import sys
import time
from collections import Counter
from copy import deepcopy
from pathlib import Path

import numpy as np
from certificates import EACH_SET, changed, decay, drift
from scipy.integrate import solve_ivp

from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.checking import check
from cegis.certificates.stored import from_json
from cegis.errors import InputError
from cegis.kernel.barriers.obligations import of_condition, start_box
from cegis.numerics.evaluate import Evaluator, Margin, bounds

TIMEOUT = 1.0
NUMBER = re.compile(r"\d+\.?\d*")
ODDITIES = (None, True, 0, -1, 1e308, -1e-320, 10**500, "", "m", "1/0", "1e1999", "x", [], [[]], {})
WRAPPERS = (
    *("-({})", "({})^3", "({})^40", "sin({})", "exp({})", "tanh({})", "abs({})", "sqrt({})"),
    *("log({})", "tan({})", "1/({})", "min({}, 1)", "{} + x/9", "{} + 0*log(x)", "({})*1e-300"),
)
SET_WRAPPERS = ("not ({})", "{} or x > 1.9", "{} and x < 0.7", "{} and (x - 0.6)^2 > 1e-9")
SWAPS = (("<", ">"), (">", "<"), ("<", "<="), ("<=", "="), ("+", "-"), ("-", "+"), ("and", "or"))


def originals():
    folder = Path(__file__).parents[1] / "fixtures" / "format1"
    stored = [json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))]
    levels = {"barrier": 0.5, "floor": 0.5, "ceiling": 1.5, "rate": 1}
    tight = drift() | {"levels": levels, "reach_time_bound": 1}
    disturbed = changed(drift(), "problem.disturbances", {"d": [0.5, 1]})
    steered = changed(
        changed(drift(), "problem.controls", {"u": [0, 1]}), "problem.dynamics.x", "u"
    )
    return [
        *(each for each in stored if "problem" in each),
        *EACH_SET.values(),
        *(tight, tight, decay(time=1.6), decay("x = 1 and y = 0.5")),
        changed(disturbed, "problem.dynamics.x", "d + 0.4*sin(3*x)"),
        steered | {"controller": {"u": "0.5 + x/4"}},
    ]


def reworded(text, rng):
    numbers, kind = list(NUMBER.finditer(text)), rng.random()
    if numbers and kind < 0.55:
        found = rng.choice(numbers)
        value = float(found[0]) * rng.choice((0, 0.5, 0.9, 0.999, 1.001, 1.1, 2, 1e9))
        return f"{text[: found.start()]}{value:.6g}{text[found.end() :]}"
    if kind < 0.75:
        return text.replace(*rng.choice(SWAPS), 1)
    return rng.choice(SET_WRAPPERS if re.search("[<>=]", text) else WRAPPERS).format(text)


def mutated(value, donor, rng, top=False):
    """Walk down to one entry, and change it."""
    if isinstance(value, dict | list) and value and (top or rng.random() < 0.93):
        keys = list(value) if isinstance(value, dict) else range(len(value))
        key = "problem" if top and "problem" in value and rng.random() < 0.3 else rng.choice(keys)
        if rng.random() < 0.06:
            del value[key]
        elif top and key in donor and rng.random() < 0.1:
            value[key] = deepcopy(donor[key])
        else:
            value[key] = mutated(value[key], donor, rng)
        return value
    if isinstance(value, str) and rng.random() < 0.9:
        return reworded(value, rng)
    if isinstance(value, int | float) and abs(value) < 1e200 and rng.random() < 0.8:
        return rng.choice((value + 1, value - 1, -value, value * 0.9, value * 1.1, value / 1000))
    return deepcopy(rng.choice(ODDITIES))


def mutant(corpus, rng):
    data = deepcopy(rng.choice(corpus))
    for _ in range(rng.choice((1, 1, 2, 3))):
        data = mutated(data, rng.choice(corpus), rng, top=True)
    content = json.dumps(data).encode()
    if rng.random() < 0.1:
        cut = rng.randrange(len(content))
        content = (
            content[:cut] + rng.randbytes(rng.randrange(2)) + content[cut + rng.randrange(9) :]
        )
    return content


def samples(box, count):
    low, high = bounds(box)
    shares = np.random.default_rng(0).uniform(-0.1, 1.1, (count, len(box))).clip(0, 1)
    return low * (1 - shares) + high * shares


def require_true(certificate):
    regions, problem = certificate.regions, certificate.regions.problem
    for condition in certificate.rules.conditions:
        claim = of_condition(condition, regions, certificate.functions)
        margin, points = Margin(claim.formula, claim.box.names), samples(claim.box, 2000)
        usable = (np.abs(margin.values(points)) < 1e6).all(axis=1)
        assert (margin(points)[usable] > -1e-6).all(), f"{condition.name} is false"
    starts = samples(start_box(regions.start, problem.states), 200)
    field = Evaluator(problem.dynamics, problem.variables)
    safe, target = (Margin(each, problem.states) for each in (problem.safe, problem.target))

    def arrival(_, x):
        return min(1.0, float(target(x[None])[0]))

    arrival.terminal = True
    end = float(min(certificate.reach_time_bound, 20)) * 1.001 + 1e-6
    chosen = starts[Margin(regions.start, problem.states)(starts) >= 0][:3]
    for start, push in zip(chosen, samples(problem.disturbances, 3), strict=False):
        if arrival(0, start) >= 0 or not np.abs(field(np.r_[start, push][None])).max() < 1e4:
            continue

        def rate(_, x, push=push):
            return field(np.r_[x, push][None])[0]

        run = solve_ivp(rate, (0, end), start, "LSODA", events=arrival, max_step=0.1, rtol=1e-6)
        assert (safe(run.y.T) > -1e-4).all(), f"the run from {start} is unsafe"
        assert run.status or end > 20, f"the run from {start} is late"


def attempt(content):
    try:
        certificate = from_json(content)
        result = check(certificate, timeout=TIMEOUT)
    except InputError:
        return "unreadable"
    if result and isinstance(certificate, BarrierCertificate):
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
        if outcome == "valid":
            bred.append(json.loads(content))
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
