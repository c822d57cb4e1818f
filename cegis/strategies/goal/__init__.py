"""An ellipsoid round an equilibrium, and flowpipes into it. See docs/many-states.md."""
