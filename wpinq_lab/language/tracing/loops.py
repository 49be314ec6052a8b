"""For loops. One over a few known items is unrolled; any other is traced once, for a typical item.

What one turn hands to the next is not known beforehand, so the body is traced repeatedly until the set of
changed variables settles. A loop that only appends becomes ``each``, which takes linear time; any other
becomes ``fold``.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from wpinq_lab.language.expressions import Expr, const, subexpressions
from wpinq_lab.language.record_types import ANY, RECORD, ValueType, either
from wpinq_lab.language.tracing.iteration import collection, known_items
from wpinq_lab.language.tracing.machine import Frame, Step, Tracer
from wpinq_lab.language.tracing.values import NULL, Cursor, Failure, Ref, Refusal, State, Unusable, same

# A variable's name, or an object in the heap.
Slot = str | Ref
_CHANGED = "a collection that changes while a loop runs over it"
_LEFT_OVER = Unusable(
    "a variable that is set only inside a loop of unknown length, or an iterator read in one"
)


def next_turn(frame: Frame, state: State, leave: Step) -> None:
    """Push the loop's next item, or take the step ``leave``."""
    tracer, cursor = frame.tracer, state.stack[-1]
    if not isinstance(cursor, Cursor):
        raise Refusal("a loop that is continued from different places")
    if not all(same(content, state.heap[ref]) for ref, content in cursor.watched):
        raise Refusal(_CHANGED)
    if cursor in frame.loops:
        if cursor is not next(reversed(frame.loops)):
            raise Refusal("break in a loop of unknown length that is inside another")
        state.stack, state.finished = [], True
        return
    if cursor.items is None:
        while isinstance(cursor.source, Cursor):
            cursor = cursor.source
        watched = [ref for ref in state.reachable([cursor.source]) if ref.kind != "iterator"]
        items = collection(tracer, state, cursor.source)
        cursor = replace(cursor, watched=tuple((ref, state.heap[ref]) for ref in watched))
        known = known_items(tracer, state, items)
        if known is None:
            _Loop(frame, state, cursor, tracer.read(state, items)).trace(leave)
            return
        cursor = replace(cursor, items=tuple(known))
    assert cursor.items is not None
    if cursor.position == len(cursor.items):
        leave(state)
    else:
        state.stack[-1:] = replace(cursor, position=cursor.position + 1), cursor.items[cursor.position]


def _get(state: State, slot: Slot) -> Any:
    return state.heap[slot] if isinstance(slot, Ref) else state.variables.get(slot, NULL)


def _set(state: State, slot: Slot, value: Any) -> None:
    if isinstance(slot, Ref):
        state.heap[slot] = value
    else:
        state.variables[slot] = value


class _Loop:
    """The body is traced again until it is clear what one turn hands to the next, and in what type."""

    def __init__(self, frame: Frame, state: State, cursor: Cursor, items: Expr) -> None:
        self.frame, self.tracer, self.state, self.cursor, self.items = (
            frame,
            frame.tracer,
            state,
            cursor,
            items,
        )
        self.initial: dict[Slot, Expr] = {}
        self.types: dict[Slot, ValueType] = {}

    def trace(self, leave: Step) -> None:
        for attempt in range(12):
            self.number = next(self.tracer.serials)
            start, end = self._turn()
            if end.failure is not None:
                self._each(Expr("fail", (), end.failure))
                leave(self.state)
                return
            if not self._learn(start, end, widen=attempt > 4):
                break
        else:
            raise Refusal("a loop whose variables keep changing their form")
        following = {slot: self.tracer.expr(end, _get(end, slot)) for slot in self.initial}
        if end.returned is False and self._as_comprehension(following, end):
            leave(self.state)
            return
        outcome = self._as_fold(following, end)
        if end.returned is False:
            leave(self.state)
            return
        result = end.result
        if isinstance(result, Expr):
            result = self.tracer.node("item", (outcome, const(0)))
            self.tracer.types.known[result] = self.tracer.types.of(end.result)
        self.frame.fork(self.state, outcome, lambda state: self.frame.finish(state, result), leave, None)

    def _carried(self, source: Expr) -> dict[Slot, Expr]:
        """Each carried slot as an item of ``source``; item 0 is for the function's result."""
        carried = {slot: Expr("item", (source, const(i))) for i, slot in enumerate(self.initial, 1)}
        self.tracer.types.known.update({expr: self.types[slot] for slot, expr in carried.items()})
        return carried

    def _turn(self) -> tuple[State, State]:
        start, element = self.state.branch(), Expr("element", (), self.number)
        self.tracer.types.known[element] = self.tracer.types.of(self.items).element()
        for slot, value in self._carried(Expr("state", (), self.number)).items():
            _set(start, slot, value)
        cursor = replace(self.cursor)
        start.stack[-1:] = cursor, element
        self.frame.loops[cursor] = start
        end = self.frame.run(start.branch(), None)
        del self.frame.loops[cursor]
        return start, end

    def _learn(self, start: State, end: State, widen: bool) -> bool:
        """Note what the turn changed. Returns whether any of it is news."""
        state, tracer = self.state, self.tracer
        before = dict(self.types), state.sealed
        lost = False
        for slot in self._slots(start.variables | end.variables):
            if same(_get(start, slot), _get(end, slot)) or isinstance(_get(start, slot), Unusable):
                if _get(start, slot) is NULL and _get(end, slot) is not NULL:
                    _set(state, slot, _LEFT_OVER)
                continue
            if any(slot is ref for ref, _ in self.cursor.watched):
                raise Refusal(_CHANGED)
            try:
                first, value_type = (
                    tracer.expr(state, _get(state, slot)),
                    tracer.value_type(end, _get(end, slot)),
                )
                tracer.expr(end, _get(end, slot))
            except Refusal:
                _set(state, slot, _LEFT_OVER)
                self.initial.pop(slot, None)
                lost = True
                continue
            self.initial[slot] = first
            value_type = either(self.types.get(slot) or tracer.types.of(first), value_type)
            if widen and value_type != self.types.get(slot):
                value_type = RECORD if value_type.is_immutable() else ValueType(value_type.kind, member=ANY)
            self.types[slot] = value_type
        state.sealed |= end.sealed & state.heap.keys()
        return lost or before != (self.types, state.sealed)

    def _slots(self, variables: dict[str, Any]) -> list[Slot]:
        """A variable's cell takes the variable's place, so that all versions of Python give one order."""
        slots: list[Slot] = []
        for name, value in variables.items():
            is_cell = isinstance(value, Ref) and value.kind == "cell" and value in self.state.heap
            self.tracer.has_rearranged |= is_cell
            slots += [name, value] if is_cell and not self.tracer.as_compiled else [name]
        return list(dict.fromkeys([*slots, *self.state.heap]))

    def _each(self, body: Expr) -> Expr:
        expr = self.tracer.node("each", (self.items, body), self.number)
        self.state.effects[expr] = None
        return expr

    def _as_comprehension(self, following: dict[Slot, Expr], end: State) -> bool:
        """A loop that only adds to containers needs no state, and takes linear time."""
        tracer, variable = self.tracer, Expr("state", (), self.number)
        added: dict[Expr, Expr | None] = dict.fromkeys(self._carried(variable).values())
        bodies = {}
        for slot, current in self._carried(variable).items():
            found: dict[Expr, Expr | None] = {current: Expr("list")}
            body = _added(tracer, following[slot], found)
            if body is None:
                return False
            bodies[slot] = body
            added |= found
        effects = [effect for effect in end.effects if effect not in added]
        if variable in subexpressions(*effects, *bodies.values()):
            return False
        if not bodies:
            self._each(tracer.after(effects, Expr("list")))
        for slot, body in bodies.items():
            items = self._each(tracer.after(effects, body))
            _set(self.state, slot, tracer.evaluate(self.state, "extend", self.initial[slot], items))
        return True

    def _as_fold(self, following: dict[Slot, Expr], end: State) -> Expr:
        """Returns the expression for ``(result,)`` if the function returns from the loop, else ``()``."""
        tracer, stop = self.tracer, const(())
        if end.returned is not False:
            result = tracer.display("tuple", [tracer.expr(end, end.result)])
            stop = result if end.returned is True else tracer.choose(end.returned, result, stop)
        first = tracer.node("tuple", (const(()), *self.initial.values()))
        body = tracer.after(end.effects, tracer.node("tuple", (stop, *following.values())))
        fold = tracer.node("fold", (self.items, first, body), self.number)
        self.state.effects[fold] = None
        for slot, value in self._carried(fold).items():
            _set(self.state, slot, value)
        return Expr("item", (fold, const(0)))


def _added(tracer: Tracer, expr: Expr, found: dict[Expr, Expr | None]) -> Expr | None:
    """The list of what ``expr`` adds to the container that ``found`` starts with, if it does only that."""
    if expr not in found:
        result = None
        if expr.op == "extend" and (earlier := _added(tracer, expr.args[0], found)) is not None:
            with suppress(Failure):
                result = tracer.evaluate(State(), "extend", earlier, expr.args[1])
        elif expr.op == "if":
            yes, no = (_added(tracer, side, found) for side in expr.args[1:])
            result = None if yes is None or no is None else tracer.choose(expr.args[0], yes, no)
        found[expr] = result
    return found[expr]
