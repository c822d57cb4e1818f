"""The counterexample-guided loop, which is in cegis.py, and the steps that it takes."""
