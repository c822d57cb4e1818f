"""Commented problem files for a new user to edit, one for each question."""

STARTER = """\
# Does every run from the initial set reach the target, and stay in the safe set until it does?
# To find out:  cegis verify THIS_FILE
# For other questions:  cegis init --property safe (or reach-stay, reach-at, stable)
#
# Expressions have + - * / ^, pi, the time t, and functions such as sin, exp, sqrt, abs and max.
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

_HEAD = """\
# To find out:  cegis verify THIS_FILE
#
# Expressions have + - * / ^, pi, the time t, and functions such as sin, exp, sqrt, abs and max.
# Sets are inequalities, joined with and, or, not. The initial set may also use =.
"""

_SAFE = f"""\
# Does every run from the initial set stay in the safe set?
{_HEAD}
property = "safe"
# horizon = 10  # Optional: ask only up to this time.

# One line for each state, with its derivative. This is a damped mass on a hardening spring.
[dynamics]
x = "y"
y = "-x - 0.5*x^3 - y"

[sets]
# domain = "x >= -3"  # Optional: a run that leaves this is judged no further.
safe = "x^2 + y^2 < 4"
unsafe = "(x + 1)^2 + (y - 1)^2 <= 0.09"  # Optional obstacles, taken out of the safe set.
initial = "0.8 <= x <= 1 and -0.1 <= y <= 0.1"
"""

_REACH_STAY = f"""\
# Is every run from the initial set safe for ever, and in the target from some time on?
{_HEAD}
property = "reach-stay"
# horizon = 10  # Optional: it must be in the target from this time on.

# Inputs whose law is given.
[feedback]
u = "-2*x - 2*y"

# One line for each state, with its derivative. This is a pendulum that is held upright.
[dynamics]
x = "y"
y = "sin(x) + u + d"

# Optional inputs that may vary in any way between two bounds.
[disturbances]
d = [-0.02, 0.02]

[sets]
safe = "x^2 + y^2 < 4"
initial = "0.8 <= x <= 1 and -0.1 <= y <= 0.1"
target = "x^2 + y^2 < 0.04"
"""

_REACH_AT = f"""\
# Is every run from the initial set safe up to the horizon, and in the target at that time?
{_HEAD}
property = "reach-at"
horizon = "2*pi"

# One line for each state, with its derivative. This is a damped spring with a periodic force.
[dynamics]
x = "y"
y = "-x - y + sin(t)"

[sets]
safe = "x^2 + y^2 < 4"
initial = "0.8 <= x <= 1 and -0.1 <= y <= 0.1"
target = "(x + 1)^2 + y^2 < 0.04"
"""

_STABLE = f"""\
# Is the equilibrium stable, and does every run from the initial set tend to it, and stay safe?
{_HEAD}# For a region of attraction:  cegis region THIS_FILE

property = "stable"

# One line for each state, with its derivative. This is a pendulum, with x = 0 at the top.
[dynamics]
x = "y"
y = "sin(x) - y"

# Optional: the default is the origin. The values may be rounded.
[equilibrium]
x = "pi"
y = 0

[sets]
safe = "0 < x < 2*pi"  # Optional.
initial = "(x - pi)^2 + y^2 <= 1"  # "true" asks for global stability.
"""

STARTERS = {
    "reach-avoid": STARTER,
    "safe": _SAFE,
    "reach-stay": _REACH_STAY,
    "reach-at": _REACH_AT,
    "stable": _STABLE,
}
