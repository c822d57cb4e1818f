"""The search for flowpipes: it chooses degrees, cuts and steps. See docs/flowpipes.md."""
