"""In and out: problem files, the printer, SMT-LIB and LaTeX."""
