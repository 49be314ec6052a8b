"""A measurement as every package but ``privacy`` knows it: what was asked, a noise scale and noisy values.

Synthesis must be unable to reach a secret, so it may not import ``privacy``. What the two share is here.
"""
