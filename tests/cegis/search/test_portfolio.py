import os
import signal
from types import SimpleNamespace

import pytest
from attempts import Dies, Forges, Hangs, Proves, Raises

import cegis
from cegis.attempts.attempt import Outcome
from cegis.attempts.options import Options
from cegis.search.solve import solve


def run(*attempts, timeout=300):
    problem = cegis.Problem.from_file("fossil_rwa1")
    return solve(problem, Options(timeout=timeout, jobs=2), lambda *_: attempts)


def assert_gone(pid_file):
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid_file.read_text()), 0)


def test_the_earlier_attempt_wins_though_it_ends_later(tmp_path):
    flag = tmp_path / "done"
    assert run(Proves(4, after=flag), Proves(2, then=flag)).degree == 4


def test_a_proof_ends_the_attempts_after_it(tmp_path):
    assert run(Proves(after=tmp_path / "pid"), Hangs(tmp_path / "pid"))
    assert_gone(tmp_path / "pid")


def test_the_deadline_ends_an_attempt_that_ignores_it(tmp_path):
    assert "time limit" in run(Hangs(tmp_path / "pid"), timeout=3).reason
    if (tmp_path / "pid").exists():
        assert_gone(tmp_path / "pid")


def test_a_forged_certificate_is_not_a_proof():
    result = run(Forges())
    assert result.verdict == "unknown"
    assert "exact checker did not accept" in result.reason


@pytest.mark.parametrize(("within", "verdict"), [(None, "unknown"), (2, "unknown"), (1, "refuted")])
def test_a_late_run_refutes_only_a_deadline_that_it_misses(within, verdict):
    late = cegis.verify("fossil_rwa1", within=1)
    offer = SimpleNamespace(in_process=True, run=lambda _: Outcome(late.certificate))
    assert solve(late.problem, Options(within=within), lambda *_: [offer]).verdict == verdict


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (Dies(signal.SIGKILL), "memory"),
        (Dies(signal.SIGTERM), "crashed"),
        (Raises(MemoryError()), "ran out of memory"),
    ],
)
def test_a_worker_that_dies_is_reported_as_that(attempt, words, capfd):
    assert words in run(attempt).reason
    assert capfd.readouterr() == ("", "")


def test_a_bug_surfaces_only_if_no_other_attempt_succeeds():
    assert run(Raises(KeyError("bug")), Proves())
    with pytest.raises(RuntimeError, match="KeyError"):
        run(Raises(KeyError("bug")))


def test_an_error_of_the_user_is_passed_on():
    with pytest.raises(cegis.BackendMissing, match="no such solver"):
        run(Raises(cegis.BackendMissing("no such solver")), Proves())
