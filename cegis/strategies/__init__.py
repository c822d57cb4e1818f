"""Ways to find lemmas. Each has an `attempt` that the plan can schedule."""
