"""Learning from samples: the loss, its conditioning and the search for counterexamples.

`fit` and `torch` share these. They differ in the model whose parameters minimise the loss.
"""
