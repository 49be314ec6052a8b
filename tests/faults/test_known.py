"""Each function in known/ shows a fault that the product once had."""

import pytest

from tests.faults.known import cells, node_tables, promises

FAULTS = {
    name: function
    for module in (cells, node_tables, promises)
    for name, function in vars(module).items()
    if name[0] != "_" and getattr(function, "__module__", None) == module.__name__
}


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.slow
def test_it_is_mended(name):
    assert FAULTS[name]()
