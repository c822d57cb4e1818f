import numpy as np
import pytest
from cegis.learners.fit import FitLearner
from cegis.learners.sampled.hinge import Objective, Rows
from looping import looped

import cegis
from cegis.backends.protocols import Stalled, Task
from cegis.kernel.barriers.conditions import CONSTRAINT_SETS
from cegis.kernel.deadline import NEVER
from cegis.kernel.language.box import Box
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Evaluator
from cegis.numerics.samples import Samples
from cegis.numerics.simulation import Simulation
from cegis.problem import Regions

torch = pytest.importorskip("torch")

from cegis.learners.torch import TorchLearner  # noqa: E402
from cegis.learners.torch.gradient import refit_last_layer  # noqa: E402
from cegis.learners.torch.loss import Loss  # noqa: E402
from cegis.learners.torch.network import ProductNetwork  # noqa: E402
from cegis.learners.torch.training import OPTIMISERS, Training  # noqa: E402

BASIS = Basis(Box.of({"x": (0, 4), "y": (-1, 1)}), 4)
UNITS = np.random.default_rng(0).uniform(-1, 1, (300, 2))
POINTS = BASIS.centre + BASIS.radii * UNITS


def network(depth=1, width=4):
    return ProductNetwork(BASIS, depth, width, torch.device("cpu"))


def ring():
    """Positive on a ring, and negative inside and outside it, which takes degree 4."""
    side = 0.15 - np.abs(np.linalg.norm(UNITS, axis=1) - 0.6)
    matrix = (np.sign(side)[:, None] * BASIS.values(POINTS))[np.abs(side) > 0.07]
    return Objective(Rows(matrix[None], np.zeros((1, len(matrix)))), 1e-4, 1e-4)


@pytest.mark.parametrize("depth", [1, 2, 3, 4, 9])
def test_the_exported_polynomial_is_the_network(depth):
    net = network(depth)
    weights = net.initial(1, np.random.default_rng(depth))
    exported = BASIS.export((net.interpolation @ net.values(weights)[0]).numpy(), accuracy=1e-13)
    outputs = net(weights[:, None], net.tensor(UNITS))[0]
    assert outputs.dtype == torch.float64
    assert np.allclose(Evaluator([exported], ("x", "y"))(POINTS)[:, 0], outputs, 0, 1e-10)


def test_the_jacobian_is_autograds():
    net = network(depth=2)
    weights = net.initial(2, np.random.default_rng(0))
    whole = torch.autograd.functional.jacobian(net.values, weights)
    assert torch.allclose(net.jacobian(weights), torch.stack([whole[k, :, k] for k in (0, 1)]))


@pytest.mark.parametrize("name", OPTIMISERS)
def test_each_optimiser_trains_the_hidden_layers(name):
    net = network(depth=2)
    loss, before = Loss(net, ring()), net.initial(1, np.random.default_rng(0))
    after, _ = OPTIMISERS[name](loss, before, NEVER)
    frozen, _ = refit_last_layer(loss, before, NEVER)
    assert loss(after, 1e-4) < 0.95 * loss(frozen, 1e-4)
    assert (after != before).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("width", [3, 4, 8])
def test_training_separates_what_the_last_layer_alone_cannot(width, seed):
    def met(optimiser):
        training = Training(network(width=width), 1, optimiser, seed)
        return [training(ring(), None, NEVER).met for _ in range(3)][-1]

    assert met(OPTIMISERS["gauss-newton"])
    assert width > 4 or not met(refit_last_layer)


def test_the_next_call_starts_from_the_last_weights():
    training = Training(network(width=8), 1, OPTIMISERS["gauss-newton"], seed=0)
    first, second = (training(ring(), None, NEVER) for _ in range(2))
    assert first.met
    assert np.linalg.norm(second.c - first.c) < 0.1 * np.linalg.norm(first.c)


def academic_under_exponential():
    """The learner and its samples. The margin at this degree is about 1e-10."""
    problem = cegis.Problem.from_file("academic")
    seen = Simulation.of(problem)
    regions, beta = Regions(problem, seen.safe_box), problem.parse("0.1")
    task = Task(regions, CONSTRAINT_SETS["exponential"], beta, 12, 0, NEVER, seen)
    return TorchLearner(task), Samples(regions, seen)


def test_the_candidate_is_the_trained_network_and_no_other_learner_is_called(monkeypatch):
    monkeypatch.setattr(FitLearner, "__init__", None)
    learner, samples = academic_under_exponential()
    v, net = learner.propose(samples).functions["v"], learner.network
    weights, first = learner.training.weights, learner.minimiser().weights
    outputs = net(weights[:, None], net.tensor(UNITS))[0].numpy()
    points = learner.template.basis.centre + learner.template.basis.radii * UNITS
    assert np.allclose(Evaluator([v], ("x", "y"))(points)[:, 0], outputs, 0, 1e-9 * outputs.std())
    assert (weights != first).all()


def test_with_its_hidden_layer_frozen_the_default_network_fails(monkeypatch):
    monkeypatch.setitem(OPTIMISERS, "gauss-newton", refit_last_layer)
    learner, samples = academic_under_exponential()
    with pytest.raises(Stalled, match="no network of degree 12 and width 24"):
        learner.propose(samples)


@pytest.mark.parametrize(
    "problem, conditions, degree",
    [
        ("academic", "exponential", 12),
        ("tan_focus", "asymptotic", 10),
        ("tan_saddles", "combined", 10),
        ("van_der_pol", "general", 8),
    ],
)
def test_proves_the_papers_sets_at_the_degree_that_sdp_needs(problem, conditions, degree):
    assert looped(problem, TorchLearner, conditions, degree=degree).certificate


@pytest.mark.parametrize(
    "options", [{}, {"depth": 2, "width": 12}, {"optimiser": "adam"}, {"optimiser": "lbfgs"}]
)
def test_proves_van_der_pol(options):
    result = cegis.verify("van_der_pol", learner=TorchLearner, options=options, timeout=300)
    assert result.verdict == "proved"
    assert options.items() <= result.to_dict()["network"].items()


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("depth", 0),
        ("width", 10**6),
        ("optimiser", "sgd"),
        ("device", "abacus"),
        ("device", "meta"),
    ],
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(cegis.InputError, match=option):
        cegis.verify("van_der_pol", learner=TorchLearner, options={option: value})
