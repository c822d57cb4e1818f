"""Results in the forms that Python users work with: callables, sympy, LaTeX and HTML."""
