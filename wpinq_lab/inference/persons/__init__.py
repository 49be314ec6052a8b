"""What capped counts say of a graph whose unit is a whole person.

So few numbers can be afforded that each part is a small model, fitted by least squares. A model predicts the
capped counts and not the plain ones, so the estimates allow for what the caps cut off. How much that is can
only be modelled, so a share of it is added to each count's error.
"""
