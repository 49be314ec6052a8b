"""Studies of networks with people in them, as users of 0.1.0 wrote them, in public names only.

The fixtures are what these programs stored when that release ran them, so never edit one: add another.
With the release first on the path, these store whatever is missing:

    python studies.py fixtures/e52f703
    NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512_ICL AVX512_SPR" python studies.py fixtures/e52f703 no-avx512

A ledger must replay whichever processor wrote it, so each study that has a "no-avx512" twin was itself run
with AVX-512, whose last bits differ.
"""

import json
import sys
import tempfile
import time
from itertools import combinations, product
from pathlib import Path
from unittest import mock

import networkx as nx
import pandas as pd

import wpinq_lab as wl


def chance(a, b):
    """A number below 100 that looks random, and that no version of a library can change."""
    return (a * 7919 + b * 104729 + a * b * 31 + 17) ** 3 % 1_000_003 % 100


PUPILS = range(90)
GRADE = [4 + pupil // 30 for pupil in PUPILS]
SEX = ["girl" if chance(pupil, 1) < 50 else "boy" for pupil in PUPILS]
AGE = [GRADE[pupil] + 5 + pupil % 3 for pupil in PUPILS]
TIES = [(a, b) for a, b in combinations(PUPILS, 2) if chance(a, b) < (30 if GRADE[a] == GRADE[b] else 3)]
NAMED = [
    (a, b)
    for a, b in product(PUPILS, PUPILS)
    if a != b and chance(a, b) + chance(min(a, b), max(a, b)) < (55 if GRADE[a] == GRADE[b] else 8)
]
HUBS = [(hub, node) for node in range(4, 400) for hub in range(4) if chance(hub, node) < 70 - 15 * hub]
HUBS += [(node, node + 1) for node in range(0, 400, 3)]
SPELLINGS = {"text": "pupil-{}".format, "padded": "{:04d}".format, "numeric": lambda pupil: str(100 + pupil)}
TOWNS = ["Ayr", "Bath", "Cork"]


def roster():
    return pd.DataFrame({"id": PUPILS, "grade": GRADE, "sex": SEX, "age": AGE})


def csv(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


def files(folder, spelling, pairs, header="source,target"):
    label = SPELLINGS[spelling]
    people = [(label(pupil), GRADE[pupil], SEX[pupil], AGE[pupil]) for pupil in PUPILS]
    return (
        csv(folder / "ties.csv", header, [(label(a), label(b)) for a, b in pairs]),
        csv(folder / "people.csv", "id,grade,sex,age", people),
    )


# A study takes a session and a folder for its files. It returns a release, and other values that it shows.


def plain(session, folder):
    edges = session.protect_graph(TIES, budget=50)
    sharper = values(wl.measure_graph(edges, spend=20))
    return wl.measure_graph(edges, spend=1.4), sharper


def hubs(session, folder):
    return wl.measure_graph(session.protect_graph(HUBS, budget=50), spend=5), {}


def groups(session, folder):
    edges = session.protect_graph(TIES, nodes=roster(), bins={"age": [11]}, budget=50)
    by_age = values(wl.measure_graph(edges, spend=1.4, keep="age"))
    return wl.measure_graph(edges, spend=6, keep=["grade", "sex"]), by_age


def declared_nodes(session, folder):
    edges = session.protect_graph(nx.karate_club_graph(), nodes=True, budget=50)
    return wl.measure_graph(edges, spend=8, keep=["club"], keep_names=True), {}


def arcs(session, folder):
    return wl.measure_graph(session.protect_graph(NAMED, directed=True, budget=50), spend=6), {}


def communities(session, folder):
    edges = session.protect_graph(TIES, nodes=list(PUPILS), budget=50)
    return wl.measure_graph(edges, spend=8, communities=True, keep_names=True), {}


def respondents(session, folder):
    ties, people = files(folder, "text", NAMED, "ego,alter")
    named = session.protect_graph(ties, directed=True, person="source", max_rows=5, nodes=people, budget=50)
    return wl.measure_graph(named, spend=20, keep=["grade"]), {}


def from_files(spelling):
    def study(session, folder):
        ties, people = files(folder, spelling, TIES)
        edges = session.protect_graph(ties, nodes=people, budget=50)
        release, rows = wl.measure_graph(edges, spend=4, keep=["grade"]), edges.nodes
        mixed = edges.where(lambda e: rows[e.src].sex != rows[e.dst].sex)
        by_grade = mixed.select(lambda e: rows[e.src].grade).noisy_count(spend=1, name="mixed by grade")
        by_label = edges.select(lambda e: e.src).noisy_count(spend=1, name="degrees by label")
        labels = [100, 107] if spelling == "numeric" else [SPELLINGS[spelling](pupil) for pupil in (0, 7)]
        shown = {"degrees by label": [by_label[label] for label in labels]}
        return wl.Release([*release.measurements, (by_grade, [4, 5, 6])]), shown

    return study


def persons(session, folder):
    shown = {}
    for spelling, label in SPELLINGS.items():
        visits = [(label(chance(i, 2) % 40), TOWNS[i % 3], i % 7 or "") for i in range(150)]
        path = csv(folder / f"{spelling}.csv", "patient,town,days", visits)
        rows = session.protect(path, budget=50, name=spelling, person="patient", max_rows=3)
        by_town = rows.select(lambda r: r.town).noisy_count(spend=1, name=f"towns of {spelling}")
        shown[spelling] = [
            *(by_town[town] for town in TOWNS),
            rows.where(lambda r: r.days is None).noisy_total(spend=1),
            rows.noisy_average(lambda r: r.days, 0, 7, spend=1),
        ]
    stays = session.protect(
        pd.read_csv(path), budget=50, name="stays", person="patient", max_rows=2, columns=["town", "days"]
    )
    regions = pd.DataFrame({"town": TOWNS, "country": ["UK", "UK", "Ireland"]})
    by_country = (
        stays.lookup(regions, on="town").select(lambda r: r.country).noisy_count(spend=1, name="land")
    )
    return wl.Release([(by_country, ["UK", "Ireland"])]), shown


def mechanisms(session, folder):
    edges = session.protect_graph(files(folder, "text", TIES)[0], budget=50)
    shown = {
        "isotonic": wl.mechanisms.isotonic_degrees(edges, 90, spend=1).tolist(),
        "joint": wl.mechanisms.joint_degree_counts(edges, 5, spend=1).value.tolist(),
    }
    return wl.measure_graph(edges, spend=1, recipe="degrees"), shown


def weight_column(session, folder):
    """Without a bound on the weights, they only say which rows are edges."""
    rows = [(f"p{a}", f"p{b}", chance(a, b + 1) % 6 * 20) for a, b in [*TIES, *TIES[:40]]]
    contacts = csv(folder / "contacts.csv", "source,target,seconds", rows)
    edges = session.protect_graph(contacts, weight="seconds", budget=50)
    every_row = session.protect_graph(contacts, weight=False, budget=50, name="every row")
    sold = csv(folder / "sales.csv", "town,sold", [(TOWNS[i % 3], i % 4 / 2) for i in range(30)])
    sales = session.protect(sold, weight="sold", budget=50, name="sales")
    by_town = sales.select(lambda r: r.town).noisy_count(spend=1, name="sales by town")
    shown = {"every row": every_row.noisy_total(spend=1), "sales": [by_town[town] for town in TOWNS]}
    return wl.measure_graph(edges, spend=1.4), shown


def named_layers(session, folder):
    return wl.measure_graph(session.protect_graph(TIES, budget=50), spend=1.4, recipe="layers"), {}


STUDIES = {
    **{
        study.__name__: study
        for study in (
            plain,
            hubs,
            groups,
            declared_nodes,
            arcs,
            communities,
            respondents,
            persons,
            mechanisms,
            weight_column,
            named_layers,
        )
    },
    **{f"{spelling}_ids": from_files(spelling) for spelling in SPELLINGS},
}
# Those whose recipes take settings from fitted values, which last bits could move.
WITHOUT_AVX512 = ["plain", "hubs", "groups", "arcs", "communities"]
FITTED = ["plain", "groups", "arcs", "respondents"]


def values(release):
    return {name: release[name].over().value.tolist() for name in release}


def run_study(name, ledger, folder):
    """Its release, and as data all that it shows and has spent."""
    session = wl.Session(ledger)
    release, shown = STUDIES[name](session, folder)
    spent = {source: session.spent(source) for source in sorted(set(session.history.source))}
    return release, {"release": values(release), "shown": shown, "spent": spent}


def fit(release, checkpoint, **options):
    """A run with the default length, walk and start."""
    return wl.synthesize(release, seed=1, checkpoint=checkpoint, progress=False, **options)


def graph_of(run):
    graph = run.graph
    ties = graph.edges if graph.is_directed() else map(sorted, graph.edges)
    return {
        "edges": sorted(map(list, ties)),
        "nodes": [list(node) for node in sorted(graph.nodes(data=True))],
    }


def paused_run(release, checkpoint):
    """A default run that was stopped in the middle. Small runs end at once, so this slows them down."""
    from wpinq_lab.synthesis.running.sampler import Sampler

    def slowly(sampler, make_steps=Sampler._make_steps):
        make_steps(sampler)
        time.sleep(0.2)

    with mock.patch.object(Sampler, "_make_steps", slowly):
        run = fit(release, checkpoint, background=True)
        while run.steps < 100:
            time.sleep(0.01)
        run.stop()
    assert run.status == "stopped"
    return run


def write(path, content):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def read(path):
    return json.loads(path.read_text()) if path.exists() else {}


def store_studies(folder, variant=None):
    path = folder / f"_studies{'.' + variant if variant else ''}.json"
    facts = read(path)
    for name in WITHOUT_AVX512 if variant else STUDIES:
        label = f"{name}.{variant}" if variant else name
        if label in facts:
            continue
        with tempfile.TemporaryDirectory() as scratch:
            release, facts[label] = run_study(name, folder / f"{label}.sqlite", Path(scratch))
        if not variant:
            release.save(folder / f"{name}.json")
            facts[label] |= {"cost": release.cost, "spent on the release": release.spent}
    write(path, facts)


def store_runs(folder):
    facts = read(folder / "_runs.json")
    for name in sorted(set(FITTED) - set(facts)):
        finished = fit(folder / f"{name}.json", folder / f"{name}-finished.npz")
        paused = paused_run(folder / f"{name}.json", folder / f"{name}-paused.npz")
        facts[name] = {"steps": finished.steps, "graph": graph_of(finished)}
        facts[name] |= {"paused at": paused.steps, "first misfit": paused.trace.misfit[0]}
    write(folder / "_runs.json", facts)


def store_notebook_and_surface(folder):
    import programs

    if not (folder / "_facts.json").exists():
        shown, spent, _ = programs.notebook(folder / "ledger.sqlite")
        write(folder / "_facts.json", {"shown": shown, "spent": spent})
        write(folder / "_surface.json", programs.surface())


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir(parents=True, exist_ok=True)
    store_studies(target, *sys.argv[2:])
    if not sys.argv[2:]:
        store_runs(target)
        store_notebook_and_surface(target)
