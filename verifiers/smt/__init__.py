"""What the z3 and dReal verifiers share: subdivision, scaling, and re-evaluating their points."""
