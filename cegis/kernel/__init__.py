"""All that is trusted. It imports nothing else of the project, and it never searches.

`check.establish` is the way in. It takes a certificate's JSON, applies a rule for each lemma, and
compares the last statement with the one that the certificate's problem asks for.
"""
