"""The only code that sees protected data.

It is kept small and apart so that it can be audited. A true value leaves it only through the noise, and only
after the ledger has been paid. Loading is the exception: it may refuse or warn, as it is the owner's own act.
"""
