"""The `torch` learner: a polynomial network, trained in float64 on the conditions at samples."""

from __future__ import annotations

from typing import Any, ClassVar

from cegis.backends.protocols import Task
from cegis.errors import BackendMissing, InputError

try:
    import torch
except (ImportError, OSError) as error:
    raise BackendMissing(
        f"the torch learner needs PyTorch, which does not load ({error}). "
        'Install it with: pip install torch (it is in the extra "torch")'
    ) from None

from ..sampled.hinge import Minimiser
from ..sampled.learner import SampledLearner
from .network import ProductNetwork
from .training import OPTIMISERS, Training

_MAX_DEPTH, _MAX_WIDTH = 16, 256
_DEFAULT_OPTIMISER = "gauss-newton"


class TorchLearner(SampledLearner):
    options: ClassVar[dict[str, str]] = SampledLearner.options | {
        "depth": f"hidden layers, 1 to {_MAX_DEPTH} and at most the degree (default 1)",
        "width": f"units in a layer, 1 to {_MAX_WIDTH} (default: grows with the degree)",
        "optimiser": f"{', '.join(OPTIMISERS)} (default {_DEFAULT_OPTIMISER})",
        "device": "a torch device that has float64, such as cuda (default cpu)",
    }

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._optimiser = task.options.get("optimiser", _DEFAULT_OPTIMISER).lower()
        if self._optimiser not in OPTIMISERS:
            choices = ", ".join(OPTIMISERS)
            raise InputError(f"the option optimiser is one of {choices}, not {self._optimiser!r}.")
        self.network = ProductNetwork(
            self.template.basis,
            task.count("depth", default=1, most=_MAX_DEPTH),
            task.count("width", default=min(self._enough_units(), _MAX_WIDTH), most=_MAX_WIDTH),
            _device(task.options.get("device", "cpu")),
        )

    def _enough_units(self) -> int:
        basis = self.template.basis
        if self._optimiser != _DEFAULT_OPTIMISER:
            return 2 * len(basis)  # Gradient steps leave the fine work to the last layer.
        freedom = len(basis.box) * basis.degree + 1  # Of one unit.
        return 2 * (2 + 3 * len(basis) // freedom)  # They come in pairs.

    def minimiser(self) -> Minimiser:
        functions, optimiser = len(self.template.columns), OPTIMISERS[self._optimiser]
        self.training = Training(self.network, functions, optimiser, self.task.seed)
        return self.training

    def failure(self) -> str:
        shape = f"degree {self.task.degree} and width {self.network.width}"
        return f"training found no network of {shape} that fits the samples"

    def details(self) -> dict[str, Any]:
        shape = {"depth": self.network.depth, "width": self.network.width}
        return {"network": shape | {"optimiser": self._optimiser}}


def _device(name: str) -> torch.device:
    try:
        torch.zeros(1, dtype=torch.float64, device=name).cpu()
    except Exception as error:  # Each kind of device fails in its own way.
        cause = str(error).partition("\n")[0][:200].rstrip(".")
        raise InputError(
            f"torch cannot compute in float64 on the device {name!r}: {cause}. Try device=cpu."
        ) from None
    return torch.device(name)
