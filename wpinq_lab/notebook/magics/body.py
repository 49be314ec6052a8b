"""The Python of a ``%%wpinq`` cell: compiled whole before any of it runs, and asked what it would do."""

from __future__ import annotations

import ast
import re
import symtable
from typing import Any

_MEASURING = re.compile(r"(\.noisy_\w+|\bmeasure_graph)(\(|$)")


def variables(source: str) -> tuple[set[str], set[str]]:
    """The notebook's variables that some code takes as they are, and those that it sets.

    >>> variables("q = edges.select(lambda e: e.src + shift); q") == ({"edges", "shift"}, {"q"})
    True
    """
    scopes, read, bound = [symtable.symtable(source, "<cell>", "exec")], set[str](), set[str]()
    for scope in scopes:
        scopes.extend(scope.get_children())
        for symbol in scope.get_symbols():
            if scope is scopes[0] or symbol.is_global():
                (bound if symbol.is_assigned() or symbol.is_imported() else read).add(symbol.get_name())
    return read - bound, bound


class Body:
    def __init__(self, shell: Any, line: str, text: str) -> None:
        self._shell = shell
        # The comment stands for the magic's line, so that the line numbers are the cell's.
        source = shell.transform_cell(f"# %%wpinq {line}\n{text}")
        number = getattr(shell.displayhook.exec_result, "execution_count", None) or shell.execution_count
        filename = shell.compile.cache(source, number, raw_code=f"%%wpinq {line}\n{text}")
        tree = shell.compile.ast_parse(source, filename=filename)
        last = tree.body.pop().value if tree.body and isinstance(tree.body[-1], ast.Expr) else None
        self._statements = shell.compile(tree, filename, "exec")
        self._value = last and shell.compile(ast.Expression(last), filename, "eval")
        self.reads, self.binds = variables(source)
        self.has_value = last is not None
        self.measures = _MEASURING.search(source) is not None
        self.ends_in_measuring = isinstance(last, ast.Call) and bool(
            _MEASURING.search(ast.unparse(last.func).rpartition(")")[2])
        )

    def run(self) -> Any:
        namespaces = self._shell.user_global_ns, self._shell.user_ns
        exec(self._statements, *namespaces)
        return self._value and eval(self._value, *namespaces)
