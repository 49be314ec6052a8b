"""Public graphs to practise on: two generated ones, small real networks, and the paper's."""

from wpinq_lab.datasets.catalogue import load, names, sample, school, shuffled

__all__ = ["load", "names", "sample", "school", "shuffled"]


def __dir__() -> list[str]:
    return __all__
