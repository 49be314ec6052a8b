"""Public graphs to practise on: a generated sample, small real networks, and the paper's."""

from wpinq_lab.datasets.catalogue import load, names, sample, shuffled

__all__ = ["load", "names", "sample", "shuffled"]


def __dir__() -> list[str]:
    return __all__
