"""A proof's functions in the forms that Python users work with: callables, sympy and LaTeX."""
