"""All that crosses from the secret's side to the synthesizer's.

Synthesis must be unable to reach a secret, so it may not import ``privacy``. What the two share is here:
``Observed``, the plan and noisy values of one measurement, and ``Release``, which fixes such values at public
keys so that they can be saved and sent.
"""
