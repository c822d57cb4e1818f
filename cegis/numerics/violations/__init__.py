"""The search for points where a condition fails, in floating point.

search.py moves many samples at once, for the learners and the linear programmes. descent.py takes
a few points all the way to a local minimum, for a verifier that has no samples to go on.
confirmation.py tells which of a verifier's points really fail.
"""
