"""Lyapunov and Chetaev functions for the question `stable`. See docs/stability.md."""
