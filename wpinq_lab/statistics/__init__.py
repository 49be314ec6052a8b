"""Named statistics: functions of a graph that bring their own proof of sensitivity.

A plan's price follows from its operators. Some figures have a far smaller sensitivity than any plan gives,
and with a whole person as the unit most operators have none. Each statistic here is a plain function of a
graph, with the proof in its docstring. ``catalogue`` names them, so that a plan can end in one: it is then
priced, stored, replayed, drawn and evaluated on a synthetic graph as any other plan is.
"""
