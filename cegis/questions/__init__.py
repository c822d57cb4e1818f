"""What `verify` tries for each question. All of them lean on the plan for reach-avoid."""
