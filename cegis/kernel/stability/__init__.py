"""What the rules about an equilibrium share. See docs/stability.md."""
