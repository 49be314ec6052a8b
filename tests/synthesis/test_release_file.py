import json
from contextlib import suppress
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wpinq_lab as wl
from tests.graphs.helpers import rehearsed, sorted_degrees
from wpinq_lab.language.analysis.structure import fingerprint
from wpinq_lab.measurements.observed import observed
from wpinq_lab.records import canonical
from wpinq_lab.release import file as release_file

# A rehearsal on the karate club: recipe "layers" at a spend of 1,000. Never write this file again.
VERSION_1 = Path(__file__).parent / "fixtures" / "release-version-1.json"
CONTENT = VERSION_1.read_bytes()


def unsigned():
    return {name: value for name, value in json.loads(CONTENT).items() if name != "checksum"}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("releases") / "release.json"

    def write_and_load(content):
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return wl.Release.load(path)

    return write_and_load


def test_version_1_still_means_what_it_did():
    release, club = wl.Release.load(VERSION_1), nx.karate_club_graph()
    assert (release.recipe, release.private, release.cost) == ("layers", False, {"edges": 1000})
    assert release.degrees.tolist() == sorted_degrees(club).tolist()
    assert wl.estimates.total_triangles(release).value == pytest.approx(45, abs=1)
    for stored in release.measurements:
        true = rehearsed(club)._with_plan(observed(stored).plan).peek()
        assert all(abs(stored[key] - true.get(key, 0)) < 10 * stored.scale for key in observed(stored).keys)


records = st.recursive(
    st.none() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3).map(tuple),
    max_leaves=6,
)


@settings(max_examples=40)
@given(st.lists(records, max_size=5))
@pytest.mark.filterwarnings("ignore:.*cannot be a key")
def test_saving_keeps_every_bit(tmp_path_factory, keys):
    live = wl.Session.rehearsal().protect(["a"], budget=1).select(lambda x: (x, 0.1)).noisy_count(epsilon=0.3)
    path = tmp_path_factory.getbasetemp() / "round-trip.json"
    wl.Release([(live, keys)], recipe="mine").save(path)
    (stored,) = wl.Release.load(path).measurements
    assert observed(stored).keys == tuple(dict.fromkeys(map(canonical, keys)))
    assert [stored[key] for key in keys] == [live[key] for key in keys]
    assert (stored.scale, fingerprint(observed(stored).plan)) == (live.scale, fingerprint(live._plan))


def test_reformatting_is_not_damage(load):
    text = json.dumps(json.loads(CONTENT), indent=2, sort_keys=True).replace("\n", "\r\n")
    assert load(text.encode("utf-8-sig"))._to_json() == load(CONTENT)._to_json()


def edited(**fields):
    document = unsigned()
    document["measurements"][0].update(fields)
    return document


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not JSON"),
        (CONTENT[:-40], "cut short"),
        (b"\x80\x04cos\nsystem\n.", "not JSON"),
        (b"[" * 200_000, "nested too deeply"),
        (b'{"nodes": []}', "not a wPINQ Lab release"),
        (CONTENT.replace(b'"version": 1', b'"version": 99'), "newer"),
        (CONTENT.replace(b"false", b"true"), "checksum"),
        ({**unsigned(), "private": True}, "disagree"),
        ({**unsigned(), "code": "print()"}, "exactly the fields"),
        ({**unsigned(), "measurements": unsigned()["measurements"][1:]}, "numbers of plans"),
        (edited(values=[float("nan")]), "not a number"),
        (edited(values=[10**400]), "not a number"),
        (edited(values=[]), "as many values"),
        (edited(keys=[1, 1.0], values=[0, 0]), "twice"),
        (edited(scale=0), "scale"),
        (edited(epsilon=1e-9), "smaller epsilon"),
        (edited(name="\x1b[2J"), "line of text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(load, content, cause):
    with pytest.raises(wl.DataError, match=f"Cannot read the release .*{cause}"):
        load(content)


def test_missing_files_and_folders_are_refused(tmp_path):
    for path in (tmp_path / "none.json", tmp_path, None):
        with pytest.raises(wl.DataError):
            wl.Release.load(path)


def test_the_size_limit_holds_both_ways_and_spares_the_old_file(load, monkeypatch, tmp_path):
    release, path = load(CONTENT), tmp_path / "old.json"
    path.write_text("old")
    monkeypatch.setattr(release_file, "MAX_BYTES", 1000)
    with pytest.raises(wl.DataError, match="larger than"):
        load(CONTENT)
    with pytest.raises(wl.DataError, match="fewer keys"):
        release.save(path)
    assert path.read_text() == "old"


@settings(max_examples=150)
@given(st.integers(0, len(CONTENT) - 1), st.binary(max_size=2))
def test_damaged_bytes_are_refused_or_change_nothing(load, position, replacement):
    with suppress(wl.DataError):
        release = load(CONTENT[:position] + replacement + CONTENT[position + 1 :])
        assert release._to_json() == load(CONTENT)._to_json()


def places(value, path=()):
    inside = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [path, *(place for key, item in inside for place in places(item, (*path, key)))]


any_json = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 40) | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@pytest.mark.slow
@settings(max_examples=300)
@given(st.sampled_from(places(unsigned())[1:]), any_json)
def test_a_forged_field_is_refused_or_gives_a_usable_release(load, place, value):
    parent = document = unsigned()
    for key in place[:-1]:
        parent = parent[key]
    parent[place[-1]] = value
    with suppress(wl.WpinqError):
        release = load(document)
        assert repr(release).startswith("Release")
        assert release.degrees is None or (release.degrees > 0).all()
