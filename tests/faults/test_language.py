"""A replay buys no new noise, and no warning, fingerprint or size depends on what it should not."""

import os
import re
import subprocess
import sys
import unicodedata
import warnings

import pytest

import wpinq_lab as wl
from wpinq_lab.language.analysis import environment


def python(code, folder, seed=0):
    settings = {**os.environ, "PYTHONHASHSEED": str(seed)}
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=settings, text=True)


@pytest.mark.slow
def test_a_restart_buys_no_new_noise(tmp_path):
    """A set's text follows the hash seed, which would move the same rows to a key with fresh noise."""
    cell = """
import itertools, wpinq_lab as wl
SIGNS = {"flu": {"fever", "cough", "aches"}}
rows = wl.Session(ledger="signs.ledger").protect(["flu"] * 5000, budget=0.1)
m = rows.select(lambda r: f"{SIGNS.get(r)}").noisy_count(epsilon=0.1)
texts = ["{%r, %r, %r}" % order for order in itertools.permutations(sorted(SIGNS["flu"]))]
print([(text, m[text]) for text in texts if m[text] > 2500])
"""
    (answer,) = {python(cell, tmp_path, seed) for seed in (1, 2, 3)}
    assert answer.count("fever") == 1


def test_a_sum_of_floats_is_taken_from_the_left_on_every_python():
    rows = wl.Session.rehearsal().protect([(1e16, 1.0, -1e16), (0.1, 0.2, 0.3)], budget=1)
    assert rows.select(lambda r: sum(v * 1.0 for v in r)).peek() == {0: 1, 0.1 + 0.2 + 0.3: 1}


@pytest.mark.parametrize("word", ["other", "stra\N{LATIN SMALL LETTER SHARP S}e"])
def test_no_new_key_is_drawn_under_other_unicode_tables_whatever_the_data(word, tmp_path, monkeypatch):
    def measured():
        rows = wl.Session(tmp_path / "study").protect([word], budget=2)
        return [rows.select(f).noisy_count(epsilon=1) for f in (lambda w: w.upper(), lambda w: w[:1])]

    first = measured()[0]["OTHER"]
    monkeypatch.setitem(environment._CURRENT, "Unicode", lambda: f"after {unicodedata.unidata_version}")
    upper, initial = measured()
    assert upper.replayed and upper["OTHER"] == first and abs(initial["o"]) < 100
    with pytest.raises(wl.QueryError, match="Unicode"):
        upper["STRASSE"]


@pytest.mark.parametrize(
    "function",
    [
        lambda x: re.sub("(s)", r"\g<+1>", x),
        lambda x: re.sub("(s)", x.replace("secret", r"\g<+1>"), "s"),
        lambda x: ~[x == "secret"][len(x) - 6],
    ],
)
def test_a_warning_does_not_depend_on_a_record(function):
    def objections(rows):
        found = wl.Session().protect(rows, budget=1).where(lambda x: x == "secret")
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                found.select(function).noisy_count(epsilon=1)
            except wl.QueryError as error:
                return str(error)
        return [str(warning.message) for warning in caught]

    assert objections(["a"]) == objections(["a", "secret"])


@pytest.mark.filterwarnings("ignore:.*dropped")
@pytest.mark.parametrize("function", [lambda x: re.sub("", x, x), lambda x: re.sub("(.)", r"\1" * 2000, x)])
@pytest.mark.slow
def test_a_substitution_keeps_to_the_size_limit(function):
    rows = wl.Session.rehearsal().protect(["a", "b" * 3000], budget=1)
    assert list(rows.select(function).select(lambda text: text[0]).peek()) == ["a"]


def test_different_strings_have_different_fingerprints(tmp_path):
    """A character and its surrogate pair have one text in JSON."""
    for text in ("\U0001f600", "\ud83d\ude00"):
        session, size = wl.Session(tmp_path / "study"), len(text) + 1
        rows = session.protect(["x"], budget=9, name="rows")
        rows.partition(lambda x, text=text: len(x + text), [size])[size].noisy_count(epsilon=1)
    assert session.spent("rows") == 2
