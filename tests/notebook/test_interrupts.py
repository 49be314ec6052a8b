"""An interrupt keeps the run, and stops the cell before the next line can use half a result."""

import _thread
import sys

import pytest

SETUP = """\
size = edges.select(lambda e: "arcs").noisy_count(epsilon=1)
settings = dict(start=nx.path_graph(5), walk="toggle", steps=10_000_000, pow=pow, seed=0)
reached = []
def job():
    made = wl.synthesize(size, **settings)
    reached.append("in the function")
def made():
    return wl.synthesize(size, **settings)"""


@pytest.fixture
def interrupting(rehearsal, interruptible):
    interrupts = iter([_thread.interrupt_main])

    def pow(step):
        if step > 0:
            next(interrupts, lambda: None)()
        return 1

    rehearsal.names["pow"] = pow
    rehearsal.run(SETUP)
    return rehearsal


@pytest.mark.parametrize(
    ("cell", "name"),
    [
        ("run = wl.synthesize(size, **settings)", "run"),
        ("run = wl.synthesize(size, **settings, progress=False); reached.append(1)", "run"),
        ("run = wl.synthesize(size, **settings, background=True)\nrun.wait()\nreached.append(1)", "run"),
        ("for _ in 1, 2:\n    run = wl.synthesize(size, **settings)\n    reached.append(1)", "run"),
        ("run = made()\nreached.append(1)", "run"),
        ("%%time\nrun = made()\nreached.append(1)", "run"),
        ("job()\nreached.append(1)", "_run"),
    ],
)
def test_the_cell_fails_at_its_next_line_and_the_run_is_kept(interrupting, cell, name):
    tracer = sys.gettrace()
    shown = interrupting.attempt(cell)
    assert isinstance(shown.error, KeyboardInterrupt) and interrupting.names["reached"] == []
    assert shown.tracebacks == [f"Interrupted: the run keeps its result so far. {name}.resume() carries on."]
    assert interrupting.names[name].status == "interrupted" and sys.gettrace() is tracer
    interrupting.run(f"{name}.wait()\n{name}.extend(5)\nreached.append(1)")


def test_a_sweep_keeps_its_table_and_stops_the_cell(interrupting):
    shown = interrupting.attempt("table = wl.sweep(size, **settings)\nreached.append(1)")
    assert isinstance(shown.error, KeyboardInterrupt) and interrupting.names["reached"] == []
    assert list(interrupting.names["table"].status) == ["interrupted"]
