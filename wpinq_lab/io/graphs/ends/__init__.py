"""Which columns hold the ends of an edge.

Taking the first two regardless turns the times of a contact list into nodes, and spends the budget on
nonsense. ``evidence`` measures the columns, ``lookalikes`` knows the tables that are no edge lists, and
``choice`` holds the one rule.
"""
