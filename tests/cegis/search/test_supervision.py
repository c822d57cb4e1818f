"""A large problem's whole search runs in a worker. The plans here are in reach of its imports."""

import os
import signal
import subprocess
import sys
from functools import partial

import pytest
from attempts import Dies, Hangs, Here, Improves, Raises, only

import cegis
from cegis.attempts.options import Options
from cegis.search import supervision
from cegis.search.solve import solve


def chain(count):
    names = [f"x{i}" for i in range(count)]
    rates = {x: f"-2*{x} + {before}" for x, before in zip(names, ["0", *names], strict=False)}
    initial = " and ".join(f"0.9 <= {x} <= 1" for x in names)
    return cegis.Problem(rates, safe="x0 < 3", initial=initial, target="x0 < 0.1")


def run(problem, attempt, timeout=300):
    return solve(problem, Options(timeout=timeout), partial(only, Here(attempt)))


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(supervision, "_STATES", 1)


@pytest.mark.parametrize("states", [2, 12])
def test_the_deadline_ends_a_step_that_ignores_it(states, tmp_path):
    result = run(chain(states), Hangs(tmp_path / "pid"), timeout=1)
    assert "time limit of 1 s" in result.reason


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (Dies(signal.SIGKILL), "memory ran out"),
        (Dies(signal.SIGABRT), "ran out of memory"),
        (Raises(MemoryError()), "ran out of memory"),
    ],
)
def test_a_large_search_that_dies_is_unknown_with_the_cause(attempt, words):
    lines = run(chain(12), attempt).reason.splitlines()
    assert "number of states, 12" in lines[0]
    assert "simulated runs arrive" in lines[1]
    assert words in lines[-1]


@pytest.mark.parametrize("verb", [cegis.verify, cegis.region])
def test_memory_that_runs_out_before_any_attempt_is_the_cause(verb, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr("cegis.numerics.simulation.simulate", exhausted)
    assert verb(chain(2)).reason == "The search ran out of memory."


def test_a_checked_answer_outlives_the_worker(all_large):
    result = run(cegis.Problem.from_file("fossil_rwa1"), Improves(Dies(signal.SIGKILL)))
    assert result.verdict == "proved" and cegis.check(result)


def test_a_worker_gives_the_same_answer_and_rounds(monkeypatch):
    here, seen = cegis.verify("fossil_rwa1", within=1000), []
    monkeypatch.setattr(supervision, "_STATES", 1)
    there = cegis.verify("fossil_rwa1", within=1000, callback=seen.append)
    assert there.certificate.to_json() == here.certificate.to_json()
    assert len(seen) == len(here.history) > 0


def test_an_error_in_the_problem_comes_back_from_the_worker(all_large):
    problem = cegis.Problem({"x": "log(x)"}, safe="true", initial="-2 <= x <= -1", target="x > 0")
    with pytest.raises(cegis.InputError, match="undefined"):
        cegis.verify(problem)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak memory from /proc")
def test_many_states_are_simulated_and_many_obstacles_drawn_in_little_memory(tmp_path):
    (tmp_path / "chain.toml").write_text(chain(300).to_toml())
    script = """
import cegis, cegis.plotting
from cegis.numerics.simulation import Simulation
assert Simulation.of(cegis.Problem.from_file("chain.toml")).runs.arrived.all()
safe = " and ".join(f"(x - {i % 20})^2 + (y - {1 + i // 20})^2 > 0.1" for i in range(200))
sets = {"safe": safe, "initial": "9 <= x <= 10 and y = 0", "target": "x < 1"}
cegis.plotting.save(cegis.Problem({"x": "-x", "y": "-y"}, **sets), "picture.png")
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    env = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    peak = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env)
    assert int(peak) < 400_000  # Kilobytes.
