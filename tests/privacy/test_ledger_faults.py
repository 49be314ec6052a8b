"""Crashes, full disks, damage and races never give a value without its charge, or lose an entry."""

import itertools
import os
import shutil
import sqlite3
from contextlib import closing

import pytest

import wpinq_lab as wl
from tests.privacy import helpers
from tests.privacy.helpers import open_rows, processes, run_process, stored_entries
from wpinq_lab.privacy.ledger import log_file
from wpinq_lab.privacy.ledger.books import Books


@pytest.fixture
def path(tmp_path):
    """A ledger with 0.25 spent and one value shown."""
    path = tmp_path / "study.ledger"
    earlier_value(path)
    return path


def earlier_value(path):
    return open_rows(path)[1].noisy_count(epsilon=0.25)["a"]


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


@pytest.mark.slow
def test_killing_the_process_at_each_point_of_a_measurement(path, tmp_path):
    earlier, outcomes = stored_entries(path), set()
    for point in itertools.count(1):
        copy, shown = tmp_path / f"{point}.ledger", tmp_path / f"{point}.txt"
        shutil.copy(path, copy)
        code = run_process(helpers.measure_and_die_at, point, copy, shown)
        if code == 0:
            break
        assert code != 1, "the worker failed instead of being killed"
        session, rows = open_rows(copy)
        outcomes.add((session.spent("rows"), shown.exists()))
        assert stored_entries(copy)[: len(earlier)] == earlier
        value = rows.noisy_count(epsilon=0.5)["a"]
        assert session.spent("rows") == 0.75
        assert not shown.exists() or shown.read_text() == repr(value)
    assert outcomes == {(0.25, False), (0.75, False), (0.75, True)}


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
@pytest.mark.parametrize("fatal", [True, False], ids=["killed", "write fails"])
@pytest.mark.parametrize("size", [1000, 30_000])
def test_a_write_that_stops_half_way_is_rolled_back(path, size, fatal):
    earlier = stored_entries(path)
    code = run_process(helpers.look_up_until_the_file_is_too_large, path, size, fatal)
    assert code < 0 if fatal else code == 3
    assert open_rows(path)[0].spent("rows") == 0.25
    assert stored_entries(path) == earlier


def test_a_full_disk_withholds_charges_and_values_until_there_is_room(path, monkeypatch):
    session, rows = open_rows(path)
    paid, earlier = rows.noisy_count(epsilon=0.25), stored_entries(path)
    with monkeypatch.context() as patch:
        no_growth = helpers.on_each_connection(lambda c: c.execute("PRAGMA max_page_count = 1").fetchall())
        patch.setattr(log_file, "_connect", no_growth)
        for attempt in (
            lambda: rows.noisy_count(epsilon=0.5, name="long" * 2000),
            lambda: paid.over(range(999)),
        ):
            with pytest.raises(wl.DataError, match="disk is full"):
                attempt()
        assert (session.spent("rows"), stored_entries(path)) == (0.25, earlier)
    assert paid[7] == open_rows(path)[1].noisy_count(epsilon=0.25)[7]
    assert rows.noisy_count(epsilon=0.5).cost == {"rows": 0.5}


def test_a_read_only_ledger_replays_what_it_holds_and_gives_nothing_new(path):
    value, content = earlier_value(path), bytearray(path.read_bytes())
    content[18] = 3  # SQLite will not write this file, even for root, whom a file's mode does not bind.
    path.write_bytes(content)
    session, rows = open_rows(path)
    paid = rows.noisy_count(epsilon=0.25)
    assert paid["a"] == value
    for attempt in (
        lambda: paid["b"],
        lambda: paid["b"],
        lambda: rows.noisy_count(epsilon=0.5),
        lambda: session.raise_budget("rows", to=2),
    ):
        with pytest.raises(wl.DataError, match="read-only"):
            attempt()
    assert (session.remaining("rows"), path.read_bytes()) == (0.75, content)


def test_a_changed_byte_is_refused_or_harmless(path):
    value, content, refused = earlier_value(path), path.read_bytes(), 0
    used = [position for position, byte in enumerate(content) if byte]
    for position in [*range(100), *used[::5]]:
        damaged = bytearray(content)
        damaged[position] ^= 1 << position % 8
        path.write_bytes(damaged)
        try:
            assert (wl.Session(ledger=path).remaining("rows"), earlier_value(path)) == (0.75, value)
        except wl.DataError:
            refused += 1
        assert path.read_bytes() == damaged
    assert refused > 100


@pytest.mark.parametrize("length", [0, 1, 50, 4096, 8192, -1])
def test_a_truncated_ledger_is_not_taken_for_a_new_one(path, length):
    content = path.read_bytes()[:length]
    path.write_bytes(content)
    with pytest.raises(wl.DataError, match="damaged|not a wPINQ Lab ledger"):
        open_rows(path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    "edit",
    [
        "DELETE FROM entries WHERE position > 1",
        "DELETE FROM entries WHERE position = 2",
        "UPDATE entries SET body = replace(body, '1/4', '1/8')",
        "DELETE FROM head",
        "DROP TABLE entries",
    ],
)
def test_an_edited_ledger_is_refused(path, edit):
    execute(path, edit)
    with pytest.raises(wl.DataError, match="damaged"):
        wl.Session(ledger=path)


def test_a_newer_format_is_refused(path):
    execute(path, "PRAGMA user_version = 3")
    with pytest.raises(wl.DataError, match="format 3.*Upgrade"):
        wl.Session(ledger=path)


def test_other_files_and_bad_paths_are_refused_and_left_alone(tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n" * 100)
    execute(tmp_path / "other.db", "CREATE TABLE things (name)")
    before = {file: (file.read_bytes(), file.stat().st_mode) for file in tmp_path.iterdir()}
    for wrong in [*before, tmp_path, tmp_path / "missing" / "study.ledger", "", ":memory:", 3, "nul\0"]:
        with pytest.raises(wl.DataError):
            wl.Session(ledger=wrong)
    assert {file: (file.read_bytes(), file.stat().st_mode) for file in tmp_path.iterdir()} == before


def test_a_ledger_that_is_deleted_or_rolled_back_under_a_session_stops_it(path, tmp_path):
    shutil.copy(path, tmp_path / "backup")
    _, rows = open_rows(path)
    rows.noisy_count(epsilon=0.75)
    shutil.copy(tmp_path / "backup", path)
    with pytest.raises(wl.DataError, match="lost entries"):
        rows.noisy_count(epsilon=0.5)
    path.unlink()
    with pytest.raises(wl.DataError, match="moved or deleted"):
        rows.noisy_count(epsilon=0.5)
    assert not path.exists()


def test_a_ledger_locked_by_another_program_is_waited_for_and_then_reported(path, monkeypatch):
    session, rows = open_rows(path)
    monkeypatch.setattr(log_file, "_WAIT_SECONDS", 0.05)
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(wl.DataError, match="locked"):
            rows.noisy_count(epsilon=0.5)
    assert session.spent("rows") == 0.25


def test_an_interrupt_while_the_books_are_updated_does_not_count_a_charge_twice(path, monkeypatch):
    session, rows = open_rows(path)
    enter = Books._measure

    def interrupted(books, entry):
        enter(books, entry)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Books, "_measure", interrupted)
        rows.noisy_count(epsilon=0.5)
    assert rows.noisy_count(epsilon=0.5).replayed and session.spent("rows") == 0.75


def test_a_ledger_can_be_made_where_there_are_no_hard_links(tmp_path, monkeypatch):
    def unsupported(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", unsupported)
    assert earlier_value(tmp_path / "study.ledger") == earlier_value(tmp_path / "study.ledger")
    assert os.listdir(tmp_path) == ["study.ledger"]


def test_eight_processes_racing_to_create_and_spend_one_budget(tmp_path):
    context, path = processes(), tmp_path / "study.ledger"
    start, results = context.Barrier(8), context.Queue()
    racers = [context.Process(target=helpers.race, args=(path, start, results)) for _ in range(8)]
    for racer in racers:
        racer.start()
    for racer in racers:
        racer.join()
    assert [racer.exitcode for racer in racers] == [0] * 8
    seen, bought = zip(*(results.get() for _ in racers), strict=True)
    assert all(values == seen[0] for values in seen)
    assert (sum(bought), wl.Session(ledger=path).spent("rows")) == (30, 1)
