"""How far a synthetic graph can be trusted: before spending, after the fit, and for the data's owner.

A fit at noise level can still be far from the truth, and nothing in the graph itself shows that. Each
function here answers for one person. `forecast` is for whoever chooses the spend, `assess` for whoever
receives the graph, and `compare` for the one who may look at the secret. None spends anything.
"""
