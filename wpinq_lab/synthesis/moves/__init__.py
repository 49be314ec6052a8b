"""What a chain may propose.

A walk is kept apart from the chain that scores it, so that users can write their own, and one harness can
check each reversible walk against an exact posterior.
"""
