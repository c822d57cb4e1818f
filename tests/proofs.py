"""Format 2 certificates written by hand, as docs/certificates.md describes them.

A flowpipe's evidence comes from a funnel of format 1, so nothing here depends on its form.
"""

from cegis.certificates.checking import check
from cegis.certificates.lemmas import derived, sequence, union
from cegis.certificates.stored import load_certificate
from cegis.formats.printer import show
from cegis.kernel.language.problem import ParsedProblem, stored_source
from cegis.kernel.questions.reach_avoid import start_function

AWAY, UNSAFE = {"not": {"set": "target"}}, {"not": {"set": "safe"}}


def problem(dynamics, safe, initial, target, **sections):
    """`dynamics` is written as "x: y; y: -x"."""
    rates = dict(line.split(": ") for line in dynamics.split("; "))
    sets = {"safe": safe, "initial": initial, "target": target}
    return {"dynamics": rates, "sets": sets, **sections}


def proof(subject, lemmas, bound=100, **top):
    parsed = ParsedProblem.parsed(stored_source({"problem": subject}))
    claim = {
        "box": {name: [-9, 9] for name in parsed.states},
        "conditions": "funnels",
        "functions": {"v": show(start_function(parsed.initial))},
        "reach_time_bound": bound,
    }
    return {"format": 2, "problem": subject, **claim, "lemmas": list(lemmas), **top}


def lasting(subject, lemmas, **top):
    """A proof of another question than reach-avoid."""
    return {"format": 2, "problem": subject, "lemmas": list(lemmas), **top}


def asking(question, dynamics, sets, **settings):
    return {"property": question, "dynamics": {"x": dynamics}, "sets": sets, **settings}


def refutation(subject, lemmas, failure, start, time=0, **witness):
    witness = {"start": start, "failure": failure, "time": time, **witness}
    head = {"format": 2, "verdict": "refuted", "problem": subject}
    return head | {"witness": witness, "lemmas": list(lemmas)}


def rejection(certificate):
    """Why it is invalid."""
    answer = check(certificate)
    assert answer.status == "invalid", answer
    return answer.message


def edited(lemmas, **fields):
    """With other fields in the last lemma."""
    return (*lemmas[:-1], {**lemmas[-1], **fields})


def drifting(rate="1", safe="-2 < x < 5", initial="0 <= x <= 0.5", target="x > 2", **sections):
    return problem(f"x: {rate}", safe, initial, target, **sections)


def barrier(low, high, goal, /, **fields):
    """At a speed of 1 or more, runs from [low, high] pass `goal` just after t = goal - low."""
    own = {
        "start": f"{low} <= x <= {high}",
        "goal": f"x > {goal}",
        "box": {"x": [low - 0.5, goal + 1]},
        "conditions": "local",
        "functions": {"v": f"x - {low} + 0.25"},
        "levels": {"barrier": 0, "floor": 0.25, "ceiling": goal - low + 0.25, "rate": 1},
    }
    return derived("barrier", **own | fields)


def _funnel(low, high, until, centre):
    """One step. `centre` has the coefficients of 1, s, a and s a."""
    terms = [each for pair in enumerate(centre) for each in pair]
    step = {"until": until, "radii": [0.01], "cutoff": 1e-6, "centre": [terms]}
    monomials = [[0, 0], [1, 0], [0, 1], [1, 1]]
    return {"box": {"x": [low, high]}, "monomials": monomials, "steps": [step]}


def _drift(low, high, time):
    return _funnel(low, high, time, [(low + high + time) / 2, time / 2, (high - low) / 2, 0])


def chain(low, high, goal):
    """Format 1's proof that under x' = 1, runs from [low, high] pass `goal`."""
    time = goal - low + 0.25
    evidence = {"funnels": [_drift(low, high, time)], "cases": [{"funnel": 0, "time": time}]}
    subject = drifting(initial=f"{low} <= x <= {high}", target=f"x > {goal}")
    old = proof(subject, (), time, format=1, evidence=evidence)
    return {key: value for key, value in old.items() if key != "lemmas"}


def flowpipe(low, high, goal, /, **fields):
    """Under x' = 1, runs from [low, high] have passed `goal` by t = goal - low + 0.25."""
    sets = {"start": f"{low} <= x <= {high}", "goal": f"x > {goal}"}
    return edited(load_certificate(chain(low, high, goal)).lemmas, **sets | fields)


def run(start, time, /, **fields):
    """Under x' = 1, the run from `start` misses the target up to `time`."""
    old = refutation(drifting(initial=f"x = {start}", target="x > 99"), (), "late", {"x": start})
    old["witness"]["time"] = time
    old |= {"format": 1, "evidence": {"run": _drift(start, start, time)}}
    return edited(load_certificate(old).lemmas, **fields)


def at_start(goal, point, **fields):
    """The run lemma for t = 0, which needs no flowpipe."""
    origin = {name: [x, x] for name, x in point.items()}
    return derived("run", **{"origin": origin, "time": 0, "within": AWAY, "goal": goal} | fields)


def resting(low, high, **fields):
    return derived("equilibrium", **{"origin": {"x": [low, high]}, "within": AWAY} | fields)


def held(*values):
    """A signal for d that takes the next value at each whole time."""
    return [{"since": time, "values": {"d": d}} for time, d in enumerate(values)]


LAP = "-1 <= x <= 1"
DECAY = problem("x: -x", "x^2 < 9", "x = 0.5", "x > 2")


def lap():
    """Under x' = -x, runs from LAP are back in it at t = 0.1, and have missed the target."""
    old = refutation(DECAY, (), "recurs", {"x": 0.5}, trap=LAP) | {"format": 1}
    funnel = _funnel(-1, 1, 0.1, [0, 0, 0.9512, -0.0476])
    old["evidence"] = {
        "run": {"box": {"x": [0.5, 0.5]}, "monomials": [], "steps": []},
        "returns": {"funnels": [funnel], "cases": [{"funnel": 0, "time": 0.1}]},
    }
    return tuple(each for each in load_certificate(old).lemmas if each["rule"] == "flowpipe")


def recurring(returns, subject=DECAY, trap=LAP):
    lemmas = sequence(at_start(trap, {"x": 0.5}), derived("repetition", returns))
    return refutation(subject, lemmas, "recurs", {"x": 0.5}, trap=trap)


def trapped(rule, subject, trap, point, **signal):
    """The start is in a trap at once. `rule` is "viability" or "invariant"."""
    first = at_start(trap, point, **signal)
    allows = {
        d: [x, x] for hold in signal.get("disturbances", ()) for d, x in hold["values"].items()
    }
    if rule == "viability":
        lemmas = derived("viability", first)
    else:
        lemmas = sequence(first, derived("invariant", start=trap, allows=allows))
    return refutation(subject, lemmas, "trapped", point, trap=trap, **signal)


def blowing_up(rate="x^2", horizon=1.5, trap="x >= 1", **fields):
    """Under x' = x^2, the run from 1 escapes at t = 1."""
    subject = asking("reach-stay", rate, {"safe": "x > 0", "initial": "x = 1", "target": "x > 0.5"})
    stays = sequence(at_start(trap, {"x": 1}, within="true"), derived("invariant", start=trap))
    fields = {"g": "x", "order": 1, "duration": 1} | fields
    lemmas = derived("escape", stays, **fields)
    return refutation(
        subject | {"horizon": horizon}, lemmas, "escapes", {"x": 1}, fields["duration"]
    )


def about_rest(dynamics, initial, safe="true", **sections):
    """A `stable` problem. `dynamics` is written as "x: y; y: -x"."""
    subject = problem(dynamics, safe, initial, None, **sections) | {"property": "stable"}
    del subject["sets"]["target"]
    return subject


def stability(subject, lemmas, v="x^2", at=(0, 0), **top):
    """The level, rate and box are those of the last lemma about a function."""
    last = next(each for each in lemmas[::-1] if each["rule"] in ("contraction", "lyapunov"))
    claim = {"level": last.get("level"), "decay_rate": last.get("rate"), "box": last.get("box")}
    box = dict.fromkeys(subject["dynamics"], (0, 0)) | {"x": at}
    claim |= {"equilibrium": {x: [*ends] for x, ends in box.items()}, "functions": {"v": v}}
    return lasting(subject, lemmas, **claim | top)


def contracting(**fields):
    """x^2 falls where it is below 1."""
    own = {"form": [[1]], "centre": {"x": 0}, "level": 1, "rate": 0.5, "split": 1}
    place = {} if "enclosure" in fields else {"point": {"x": "0"}}
    return derived("contraction", **place | own | fields)


def no_squares(count):
    """For an identity with this many factors, whose polynomial is made of even powers already."""
    return [{"basis": [], "gram": []} for _ in range(count)]


def descending(**fields):
    """x^2 falls everywhere, by its form."""
    own = {"point": {"x": "0"}, "functions": {"v": "x^2"}, "order": 1}
    own |= {"falls_near": no_squares(1), "unbounded": no_squares(1)}
    return derived("lyapunov", **own | fields)


def expanding(**fields):
    own = {"point": {"x": "0"}, "form": [[1]], "box": {"x": [-0.1, 0.1]}, "rate": 0.5, "split": 1}
    return derived("expansion", **own | fields)


def rising(**fields):
    own = {"point": {"x": "0"}, "functions": {"v": "x"}, "direction": [1], "order": 1}
    return derived("chetaev", **own | {"rises_near": no_squares(1)} | fields)


def instability(subject, lemmas, **witness):
    origin = dict.fromkeys(subject["dynamics"], 0)
    witness = {"equilibrium": {x: [0, 0] for x in origin}} | witness
    return refutation(subject, lemmas, "unstable", origin, **witness)


def true_certificates():
    """Between them they use every rule and every kind of claim, with tight time bounds."""
    two = sequence(barrier(0, 0.5, 1, within="-2 < x < 1.5"), barrier(1, 1.5, 2))
    pushed = drifting("d", disturbances={"d": [1, 2]})
    steered = drifting("u", controls={"u": [0, 2]})
    wide = drifting(initial="0 <= x <= 1")
    alone = {key: value for key, value in barrier(0, 0.5, 2)[0].items() if key != "start"}
    stated = {key: alone.pop(key) for key in ("box", "conditions", "functions")}
    del alone["goal"]
    circling = problem("x: y; y: -x", "x^2 + y^2 < 9", "x = 1 and y = 0", "x^2 + y^2 < 0.25")
    growing = problem("x: d*x", "x^2 < 9", "x = 1", "x < 0.25", disturbances={"d": [-1, "pi"]})
    root = problem("x: x^2 - 2", "x^2 < 9", "1 <= x <= 1.5", "x > 2")
    signal = {"disturbances": held(1)}
    resting_at_1 = problem("x: 1 - x", "x < 2.1", "0.1 <= x <= 1.9", "0.74 < x < 1.26")
    falling = {"centre": [1], "matrix": [[2]], "radii": [2, 0.5], "rates": [0.9]}
    falling |= {"box": {"x": [-1, 3]}, "evidence": {"shell1": {"quadratics": [[1, 0, 0.05, 0]]}}}
    followed = {"origin": {"x": [0, 0]}, "within": AWAY, "goal": UNSAFE}
    followed["disturbances"] = held(1, 0.5)
    sets = {"safe": "x^2 < 9", "initial": "0 <= x <= 0.5"}
    settling = asking("reach-stay", "3 - x", sets | {"safe": "x^2 < 25", "target": "x > 0.75"})
    kept = {
        "box": {"x": [0, 5]},
        "conditions": "invariant",
        "functions": {"v": "(x - 0.8)*(4 - x)"},
    }
    staying = derived("barrier", start="x = 2", within="0.75 < x < 5", goal="false", **kept)
    timed = asking("reach-at", "1", sets | {"safe": "x < 3", "target": "0.9 < x < 1.6"}, horizon=1)
    tube = {
        "box": {"x": [-10, 2], "t": [-9, 2]},
        "conditions": "invariant",
        "functions": {"v": "0.08 + t/100 - (x - t - 0.25)^2"},
    }
    on_time = derived(
        "barrier", within="x < 3 and (t < 0.99 or 0.9 < x < 1.6)", goal="t > 1", **tube
    )
    wall = {"box": {"x": [-1, 3]}, "conditions": "invariant", "functions": {"v": "x + 0.5"}}
    until_cone = derived("barrier", goal="x > 2", **wall)
    return {
        "linear": proof(pushed, derived("linear", evidence={"steps": [[-3, 17]]}), 2.125),
        "linear run": refutation(
            drifting("d", safe="x < 1.25", target="x > 3", disturbances={"d": [0, 1]}),
            derived("linear_run", **followed, evidence={"steps": [[-2, 4], [-2, 4]]}),
            "leaves",
            {"x": 0},
            2,
            disturbances=held(1, 0.5),
        ),
        "safe": lasting(asking("safe", "-x", sets), derived("invariant", start="x^2 <= 1")),
        "safe in a domain": lasting(
            asking("safe", "1", sets | {"domain": "x <= 2"}), barrier(0, 0.5, 2)
        ),
        "reach-stay": lasting(
            settling, sequence(barrier(0, 0.5, 1), staying), reach_time_bound=1.01
        ),
        "reach-at": lasting(timed, on_time),
        "safe in a cone": lasting(
            asking("safe", "x^3 - x", {"safe": "x > -2", "initial": "0 <= x <= 1.5"}),
            sequence(until_cone, derived("invariant", start="x > 2")),
        ),
        "stable": stability(about_rest("x: x^3/8 - x", "x^2 <= 0.9", "x^2 < 1.1"), contracting()),
        "stable everywhere": stability(about_rest("x: -x^3", "true"), descending()),
        "stable further out": stability(
            about_rest("x: x^5 - x^3", "x^2 <= 0.7"),
            descending(
                radii=[0.5],
                level=0.8,
                box={"x": [-1, 1]},
                falls_near=[*no_squares(1), {"basis": [[2]], "gram": [[0.0625]]}],
            ),
        ),
        "unstable": instability(about_rest("x: sin(x)", "x = 0"), expanding()),
        "unstable slowly": instability(about_rest("x: x^2", "-1 <= x <= 0"), rising()),
        "rests elsewhere": refutation(
            about_rest("x: x^2 - x", "0 <= x <= 1"),
            resting(1, 1, within="x > 0.5"),
            "rests",
            {"x": 1},
            avoids={"x": [-0.1, 0.1]},
        ),
        "blows up": blowing_up(),
        "never stays": refutation(
            DECAY | {"property": "reach-stay"},
            derived("viability", at_start(LAP, {"x": 0.5}, within="true")),
            "trapped",
            {"x": 0.5},
            trap=LAP,
        ),
        "barrier": proof(drifting(), [alone], 2.01, **stated),
        "flowpipe": proof(drifting(), flowpipe(0, 0.5, 2), 2.25),
        "two barriers": proof(drifting(), two, 2.01),
        "disturbed": proof(pushed, two, 2.01),
        "controlled": proof(steered, two, 2.01, controller={"u": "1 + x^2/9"}),
        "flowpipe into barrier": proof(
            drifting(), sequence(flowpipe(0, 0.5, 1, goal="1 < x < 2"), barrier(1, 2, 2)), 2.26
        ),
        "ellipsoid": proof(resting_at_1, derived("ellipsoid", **falling), 1.55),
        "union": proof(wide, union(barrier(0, 0.5, 2), flowpipe(0.5, 1, 2)), 2.01),
        "weakening": proof(
            drifting(),
            derived("weakening", barrier(-0.5, 1, 3), start="0 <= x <= 0.75", goal="x > 2.5"),
            3.51,
        ),
        "unsafe start": refutation(
            drifting(safe="x > 0.25"), at_start(UNSAFE, {"x": 0}), "leaves", {"x": 0}
        ),
        "leaves": refutation(
            drifting(safe="x < 1"), run(0, 1.5, goal=UNSAFE), "leaves", {"x": 0}, 1.5
        ),
        "late": refutation(drifting(), run(0, 1.5), "late", {"x": 0}, 1.5),
        "rests": refutation(root, resting(1.4142135, 1.4142136), "rests", {"x": 1.4142135}),
        "viable": trapped("viability", DECAY, LAP, {"x": 0.5}),
        "conserved": trapped("invariant", circling, "x^2 + y^2 >= 0.5", {"x": 1, "y": 0}),
        "repelled": trapped("invariant", growing, "x >= 0.5", {"x": 1}, **signal),
        "recurs": recurring(lap()),
    }
