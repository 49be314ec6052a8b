"""Shared by the privacy tests. The workers are here so that a new process can import them."""

import multiprocessing
import os
import signal
import sqlite3

import wpinq_lab as wl
from wpinq_lab.privacy import reserved
from wpinq_lab.privacy.ledger import log_file

ROWS = ["a", "a", "b", "c"]


def distance(first, second):
    return sum(abs(first.get(key, 0) - second.get(key, 0)) for key in first.keys() | second.keys())


def open_rows(path=None, budget=1):
    session = wl.Session(ledger=path)
    return session, session.protect(ROWS, budget=budget, name="rows")


def processes():
    """A context whose processes start quickly where the platform allows."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["wpinq_lab.privacy", "wpinq_lab.engine.evaluate", "opendp.prelude", "pytest"]
    )
    return context


def run_process(target, *args):
    process = processes().Process(target=target, args=args)
    process.start()
    process.join()
    return process.exitcode


def die():
    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))


def on_each_connection(prepare):
    """A stand-in for ``log_file._connect`` that lets ``prepare`` at each real connection."""
    connect = log_file._connect

    def prepared(path):
        connection = connect(path)
        prepare(connection)
        return connection

    return prepared


def measure_and_die_at(point, path, shown):
    """Dies just before or after one of the statements that lock, write or commit, or after a value."""
    passed = 0

    def tick():
        nonlocal passed
        passed += 1
        if passed == point:
            die()

    def trace(statement):
        if statement.startswith(("BEGIN", "INSERT", "UPDATE", "COMMIT")):
            tick()

    _, rows = open_rows(path)
    log_file._connect = on_each_connection(lambda connection: connection.set_trace_callback(trace))
    measurement = rows.noisy_count(epsilon=0.5)
    shown.write_text(repr(measurement["a"]))
    tick()


def look_up_until_the_file_is_too_large(path, size, fatal):
    """The operating system stops a write part-way: by killing the process, or with an error."""
    import resource

    _, rows = open_rows(path)
    measurement = rows.noisy_count(epsilon=0.25)
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL if fatal else signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    try:
        measurement._lookup(range(3000))
    except wl.DataError as error:
        os._exit(3 if "disk is full" in str(error) else 4)


def race(path, start, results):
    start.wait()
    _, rows = open_rows(path)
    common = rows.noisy_count(epsilon=0.1)
    seen = [common[key] for key in range(5)]
    bought = 0
    while True:
        try:
            rows.noisy_count(epsilon=0.03, fresh=True)
        except wl.BudgetError:
            break
        bought += 1
    results.put((seen, bought))


def pause_in_a_recipe(path, inside):
    session, rows = open_rows(path)
    with reserved(rows, 0.9, "two steps"):
        rows.noisy_count(spend=0.4)
        inside.send("inside")
        inside.recv()


def stored_entries(path):
    connection = sqlite3.connect(path)
    try:
        return [body for (body,) in connection.execute("SELECT body FROM entries ORDER BY position")]
    finally:
        connection.close()


def exact_loss_of_recipe(monkeypatch, one, other, **options):
    """The sum over all that `measure_graph` measures of ``one``, had the same been asked of ``other``."""
    made, noisy_count = [], wl.Dataset.noisy_count

    def recorded(dataset, *args, **given):
        made.append(noisy_count(dataset, *args, **given))
        return made[-1]

    with monkeypatch.context() as patch:
        patch.setattr(wl.Dataset, "noisy_count", recorded)
        wl.measure_graph(one, **options)
    moves = [distance(*(each._with_plan(m._plan).peek() for each in (one, other))) for m in made]
    # Slack in one measurement must not hide a breach in another.
    for m, move in zip(made, moves, strict=True):
        assert move <= getattr(m._plan, "sensitivity", move) * (1 + 2**-7), m.name
    return sum(move / m.scale for m, move in zip(made, moves, strict=True))
