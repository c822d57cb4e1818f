import numpy as np
import pytest
from cegis.learners.fit.hinge import Rows

import cegis
from cegis.deadline import NEVER
from cegis.model.box import Box
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Evaluator

torch = pytest.importorskip("torch")

from cegis.learners.torch import TorchLearner  # noqa: E402
from cegis.learners.torch.loss import Loss  # noqa: E402
from cegis.learners.torch.network import ProductNetwork  # noqa: E402
from cegis.learners.torch.optimisers import OPTIMISERS  # noqa: E402
from cegis.learners.torch.training import Training  # noqa: E402

BASIS = Basis(Box.of({"x": (0, 4), "y": (-1, 1)}), 4)
UNITS = np.random.default_rng(0).uniform(-1, 1, (300, 2))
POINTS = BASIS.centre + BASIS.radii * UNITS


def network(depth=1, width=4):
    return ProductNetwork(BASIS, depth, width, torch.device("cpu"))


def ring():
    """Positive on a ring, and negative inside and outside it, which takes degree 4."""
    side = 0.15 - np.abs(np.linalg.norm(UNITS, axis=1) - 0.6)
    matrix = (np.sign(side)[:, None] * BASIS.values(POINTS))[np.abs(side) > 0.07]
    return Rows(matrix[None], np.zeros((1, len(matrix))))


@pytest.mark.parametrize("depth", [1, 2, 3, 4, 9])
def test_the_exported_polynomial_is_the_network(depth):
    net = network(depth)
    weights = net.initial(1, np.random.default_rng(depth))
    exported = BASIS.export(net.coefficients(weights)[0].numpy(), accuracy=1e-13)
    outputs = net(weights[:, None], net.tensor(UNITS))[0]
    assert outputs.dtype == torch.float64
    assert np.allclose(Evaluator([exported], ("x", "y"))(POINTS)[:, 0], outputs, 0, 1e-10)


def test_the_jacobian_is_autograds():
    net = network(depth=2)
    weights = net.initial(2, np.random.default_rng(0))
    whole = torch.autograd.functional.jacobian(net.coefficients, weights)
    assert torch.allclose(net.jacobian(weights), torch.stack([whole[k, :, k] for k in (0, 1)]))


@pytest.mark.parametrize("name", OPTIMISERS)
def test_each_optimiser_trains_the_hidden_layers(name):
    net = network(depth=2)
    loss, before = (
        Loss(net, net.tensor([1]), ring(), 1e-4),
        net.initial(1, np.random.default_rng(0)),
    )
    after = OPTIMISERS[name](loss, before, NEVER)
    assert loss(after) < 0.95 * loss(before)
    assert (after != before).all()


def test_training_separates_what_the_last_layer_alone_cannot():
    def met(optimiser):
        training = Training(network(), 1, optimiser, seed=0)
        return [training.descend(ring(), None, 1e-4, NEVER).met for _ in range(3)][-1]

    assert met(OPTIMISERS["gauss-newton"])
    assert not met(lambda loss, weights, deadline: weights)


def test_the_next_call_starts_from_the_last_weights():
    training = Training(network(width=8), 1, OPTIMISERS["gauss-newton"], seed=0)
    first, second = (training.descend(ring(), None, 1e-4, NEVER) for _ in range(2))
    assert first.met
    assert np.linalg.norm(second.c - first.c) < 0.1 * np.linalg.norm(first.c)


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
