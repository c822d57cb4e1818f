"""The untrusted search behind refutations and funnel chains."""
