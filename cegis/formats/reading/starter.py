"""A commented problem file for a new user to edit."""

STARTER = """\
# Does every run from the initial set reach the target, and stay in the safe set until it does?
# To find out:  cegis verify THIS_FILE
#
# Expressions have + - * / ^, pi, and sin cos tan atan exp log sqrt tanh abs min max norm.
# Numbers are exact: 0.1 is one tenth.

# Optional constants. To try another value:  cegis verify THIS_FILE --set damping=0.8
[parameters]
stiffness = 1
damping = 1.5

# Optional names for formulas. They are not states.
[definitions]
spring = "stiffness*x + 0.5*x^3"

# One line for each state, with its derivative. This is a mass on a hardening spring.
[dynamics]
x = "y"
y = "-spring - damping*y"

# Optional inputs that may vary in any way between two bounds. Use them in the dynamics.
# [disturbances]
# d = [-0.05, 0.05]

# Optional inputs for `cegis control` to choose. Use them in the dynamics.
# [controls]
# u = [-2, 2]

# Sets are inequalities, joined with and, or, not. The initial set may also use =.
[sets]
safe = "x^2 + y^2 < 4"
unsafe = "(x + 1)^2 + (y - 1)^2 <= 0.09"  # Optional obstacles, taken out of the safe set.
initial = "0.8 <= x <= 1 and -0.1 <= y <= 0.1"
target = "x^2 + y^2 < 0.04"
"""
