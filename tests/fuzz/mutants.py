"""True certificates of every kind, and random changes to them."""

import json
import re
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

from certificates import EACH_SET, changed, decay, drift
from proofs import AWAY, UNSAFE, chain, proof, true_certificates

from cegis.certificates.stored import load_certificate
from cegis.errors import InputError
from cegis.kernel.questions.refutation import FAILURES
from cegis.kernel.rules import RULES

NUMBER = re.compile(r"\d+\.?\d*")
BOUND = re.compile(r"(?<![\w^.])\d+\.?\d*(?![\w.])")
ODDITIES = (None, True, 0, -1, 1e308, -1e-320, 10**500, "", "m", "1/0", "1e1999", "x", [], [[]], {})
WRAPPERS = (
    *("-({})", "({})^3", "({})^40", "sin({})", "exp({})", "tanh({})", "abs({})", "sqrt({})"),
    *("log({})", "tan({})", "1/({})", "min({}, 1)", "{} + x/9", "{} + 0*log(x)", "({})*1e-300"),
)
SET_WRAPPERS = ("not ({})", "{} or x > 1.9", "{} and x < 0.7", "{} and (x - 0.6)^2 > 1e-9")
SWAPS = (("<", ">"), (">", "<"), ("<", "<="), ("<=", "="), ("+", "-"), ("-", "+"), ("and", "or"))
SETS = ("true", "false", AWAY, UNSAFE, *({"set": name} for name in ("initial", "safe", "target")))
QUESTIONS = ("reach-avoid", "safe", "reach-stay", "reach-at", "stable")


def stored():
    """Those of format 1. A tiny chain of funnels stands for the sample, which is slow to open."""
    paths = sorted((Path(__file__).parents[1] / "fixtures" / "format1").glob("*.json"))
    found = {path.name: json.loads(path.read_text()) for path in paths}
    return found | {"chain.json": chain(0, 0.5, 2)}


def originals():
    levels = {"barrier": 0.5, "floor": 0.5, "ceiling": 1.5, "rate": 1}
    tight = drift() | {"levels": levels, "reach_time_bound": 1}
    disturbed = changed(drift(), "problem.disturbances", {"d": [0.5, 1]})
    steered = changed(
        changed(drift(), "problem.controls", {"u": [0, 1]}), "problem.dynamics.x", "u"
    )
    old = [
        *stored().values(),
        *EACH_SET.values(),
        *(tight, tight, decay(time=1.6), decay("x = 1 and y = 0.5")),
        changed(disturbed, "problem.dynamics.x", "d + 0.4*sin(3*x)"),
        steered | {"controller": {"u": "0.5 + x/4"}},
    ]
    migrated = [json.loads(load_certificate(each).to_json()) for each in stored().values()]
    return [*old, *migrated, *3 * list(json.loads(json.dumps(true_certificates())).values())]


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
        favoured = [key for key in ("problem", "lemmas") if top and key in value]
        key = rng.choice(favoured if favoured and rng.random() < 0.6 else keys)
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


def rewired(data, donor, rng):
    """Change how the lemmas fit together, or what they are said to show."""
    lemmas = data["lemmas"]
    lemma, other = (
        rng.choice(lemmas),
        rng.choice(donor["lemmas"] if donor["format"] == 2 else lemmas),
    )
    key = rng.choice(("start", "within", "goal"))
    some_set = rng.choice((*SETS, *(each[key] for each in (other, *lemmas) if key in each)))
    premises = [rng.randrange(len(lemmas)) for _ in range(rng.choice((0, 1, 1)))]
    premises.insert(rng.randrange(2), len(lemmas) - 1)
    joining = ("sequence", "union") if premises[1:] else ("repetition", "viability", "weakening")
    match rng.randrange(9):
        case 0:
            lemma["rule"] = rng.choice(list(RULES))
        case 1:
            lemma["from"] = premises
        case 2:
            lemma[key] = rng.choice((some_set, {"any": [lemma.get(key, "false"), some_set]}))
        case 3:
            lemmas.append({"rule": rng.choice(joining), "from": premises, key: some_set})
        case 4:
            lemmas[lemmas.index(lemma)] = other
        case 5:
            lemmas.pop()
        case 6:
            data["problem"] = donor["problem"]
        case 7 if "witness" in data:
            data["witness"]["failure"] = rng.choice(list(FAILURES))
        case _:
            data["problem"]["property"] = rng.choice(QUESTIONS)
    return deepcopy(data)


def shifted(data, rng):
    """Move one edge of one set. That is still well formed, and often no longer true."""
    holders = [data["problem"]["sets"], *data["lemmas"]]
    keys = ("initial", "safe", "target", "domain", "start", "within", "goal")
    texts = [(each, key) for each in holders for key in keys if isinstance(each.get(key), str)]
    holder, key = rng.choice(texts)
    if numbers := list(BOUND.finditer(text := holder[key])):
        found = rng.choice(numbers)
        value = float(found[0]) + rng.choice((-1, 1)) * rng.choice((0.1, 0.5, 1, 2, 4))
        holder[key] = f"{text[: found.start()]}({value:.6g}){text[found.end() :]}"
    return data


def mutant(corpus, rng):
    data, kind = deepcopy(rng.choice(corpus)), rng.random()
    if data["format"] == 2 and kind < 0.3:
        data = rewired(data, deepcopy(rng.choice(corpus)), rng)
    elif data["format"] == 2 and kind < 0.65:
        data = shifted(data, rng)
    else:
        for _ in range(rng.choice((1, 1, 2, 3))):
            data = mutated(data, rng.choice(corpus), rng, top=True)
    if data.get("conditions") == "funnels" and rng.random() < 0.9:
        with suppress(
            InputError, KeyError, AttributeError
        ):  # Or other starts would fail on v alone.
            data["functions"] = proof(data["problem"], ())["functions"]
    content = json.dumps(data).encode()
    if rng.random() < 0.04:
        cut = rng.randrange(len(content))
        content = (
            content[:cut] + rng.randbytes(rng.randrange(2)) + content[cut + rng.randrange(9) :]
        )
    return content
