"""Runs one call of a function, following both sides of each branch that depends on the record.

The two sides run as far as the instruction where they meet, and their states are then merged into one whose
values are conditional expressions. So the work grows with the length of the function, not with its paths.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from wpinq_lab.language.expressions import Expr
from wpinq_lab.language.record_types import ValueType
from wpinq_lab.language.tracing.bytecode import program
from wpinq_lab.language.tracing.merging import merge
from wpinq_lab.language.tracing.symbolic import CONTAINERS, Symbolic
from wpinq_lab.language.tracing.values import (
    Closure,
    Cursor,
    Failure,
    Ref,
    Refusal,
    State,
    identity,
    usable,
)
from wpinq_lab.language.wording.printing import expression_text

MAX_STEPS = 200_000
_MAX_CALL_DEPTH = 40
_MAX_NESTED_REPEATS = 64
Step = Callable[[State], None]


class Tracer(Symbolic):
    def __init__(
        self, arguments: list[ValueType], execute: Callable[[Frame, State], None], as_compiled: bool = False
    ) -> None:
        super().__init__(arguments, as_compiled)
        self.execute = execute
        self.has_rearranged = False
        self.steps = 0
        self.call_depth = 0
        self.has_counter = False
        # What the function calls its arguments, for messages.
        self.names: dict[int, str] = {}
        self.arguments = arguments

    def text(self, value: object) -> str:
        """The value as its author might have written it, or "x" if that is long."""
        names = [self.names.get(index, "x") for index in range(len(self.arguments))]
        text = expression_text(value, names, self.arguments) if isinstance(value, Expr) else "x"
        return "x" if len(text) > 60 else f"({text})" if " " in text and text[-1] not in ")]" else text

    def truth(self, state: State, value: Any) -> bool | Expr:
        """Whether ``value`` is true, or an expression that is true when it is."""
        if isinstance(value, Closure) or callable(value):
            return True
        expr = self.read(state, value)
        if expr.op == "const":
            return bool(expr.value)
        items = self.types.of(expr).items
        return expr if items is None else bool(items)

    def change(self, state: State, target: Ref, content: Expr) -> None:
        if target in state.sealed:
            raise Refusal(f"a change to a {target.kind} that is also held somewhere else")
        state.heap[target] = content

    def own(self, target: object, *kinds: str) -> Ref:
        """``target``, if it is a container that the function made and so may change."""
        if not isinstance(target, Ref) or target.kind not in (kinds or CONTAINERS):
            raise Refusal("mutable state (only a list, set or dict made in the function may be changed)")
        return target


@dataclass(eq=False)
class Frame:
    tracer: Tracer
    function: Closure
    # For a generator: what its reader does with each value, and at the end.
    on_yield: Callable[[Frame, State, Any], None] | None = None
    on_exhausted: Callable[[], Any] = lambda: None
    # The loops of unknown length that are being traced, innermost last, and the state in which a turn starts.
    loops: dict[Cursor, State] = field(default_factory=dict)
    keywords: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.program = program(self.function.code, self.tracer.as_compiled)
        self.tracer.has_rearranged |= self.program.is_rearranged
        self.first_serial = next(self.tracer.serials)
        self._outcomes: dict[Hashable, tuple[State, State]] = {}
        self._open: Counter[int] = Counter()

    def call(self, caller: State, variables: dict[str, Any]) -> Any:
        state = State(0, [], dict(variables), caller.heap, caller.sealed, caller.effects)
        self.tracer.call_depth += 1
        if self.tracer.call_depth > _MAX_CALL_DEPTH:
            raise Refusal("recursion whose depth depends on the record")
        self.run(state, None)
        self.tracer.call_depth -= 1
        if state.failure is not None:
            raise Failure(state.failure)
        caller.heap, caller.sealed, caller.effects = state.heap, state.sealed, state.effects
        return usable(state.result)

    def run(self, state: State, until: int | None, first: Step | None = None) -> State:
        try:
            if first is not None:
                first(state)
            while not state.finished and state.position != until:
                self.tracer.steps += 1
                if self.tracer.steps > MAX_STEPS:
                    raise Refusal(f"a loop that does not end within {MAX_STEPS:,} steps")
                self.tracer.execute(self, state)
        except Failure as failure:
            state.finished, state.failure = True, str(failure)
        return state

    def finish(self, state: State, result: Any) -> None:
        for value in state.stack:
            self.abandon(value)
        state.variables = {}
        if self.loops:
            # Nothing but the result outlives the call, so the loop need not carry what this path changed.
            start = self.loops[next(reversed(self.loops))]
            result = self.tracer.value(self.tracer.expr(state, result))
            state.variables = dict(start.variables)
            state.heap |= {ref: held for ref, held in start.heap.items() if ref.serial > self.first_serial}
            state.sealed = frozenset(ref for ref in state.sealed if ref.serial < self.first_serial)
        state.stack, state.finished, state.returned, state.result = [], True, True, result

    def abandon(self, value: Any) -> None:
        """A generator is run to its end before the loop over it, which is wrong if the loop stops early."""
        if isinstance(value, Cursor) and isinstance(value.source, Ref) and value.source.lazy:
            raise Refusal("a loop over a generator that stops early (make the generator a list)")

    def fork(self, state: State, condition: bool | Expr, yes: Step, no: Step, meeting: int | None) -> None:
        """Take step ``yes`` or ``no``, and go on to ``meeting`` on both sides if the record decides."""
        if not isinstance(condition, Expr):
            (yes if condition else no)(state)
            return
        # In `if a and b: return`, two paths go on to the rest of the function. It is traced only once.
        key = condition, meeting, self._situation(state)
        if key not in self._outcomes:
            while condition.op == "not":
                condition, yes, no = condition.args[0], no, yes
            self._open[state.position] += 1
            if self._open[state.position] > _MAX_NESTED_REPEATS:
                raise Refusal("a while loop whose length depends on the record (use for with a range)")
            sides = [self.run(state.branch(), meeting, step) for step in (yes, no)]
            if any(side.finished for side in sides) and all(side.failure is None for side in sides):
                sides = [self.run(side, None) for side in sides]
            self._open[state.position] -= 1
            # The copy keeps alive the objects that the key names by their address.
            self._outcomes[key] = state.branch(), merge(self.tracer, condition, *sides)
        state.become(self._outcomes[key][1])

    def _situation(self, state: State) -> Hashable:
        values = (*state.stack, *state.variables.values())
        live = set(state.reachable(values))
        heap = [item for item in state.heap.items() if item[0] in live or item[0].serial < self.first_serial]
        sealed = state.sealed.intersection(ref for ref, _ in heap)
        return state.position, tuple(state.variables), identity((values, *heap)), sealed, tuple(self.loops)
