"""What the z3 and dReal verifiers share: subdivision, and the re-evaluation of solvers' points."""
