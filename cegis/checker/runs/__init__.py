"""Following runs rigorously, for refutations and funnel chains. See docs/runs.md."""
