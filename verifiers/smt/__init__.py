"""What the z3 and dReal verifiers share: subdivision, Taylor models of its parts, and scaling."""
