"""Sum-of-squares programmes, shared by learners and verifiers. Not trusted."""
