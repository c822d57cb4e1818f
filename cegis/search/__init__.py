"""The counterexample-guided loop, and the portfolio that runs it."""
