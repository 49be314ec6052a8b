"""The graphs that have a name: where each comes from, and how a download is checked."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wpinq_lab.datasets.collaboration import coauthor_pairs
from wpinq_lab.datasets.friendships import pupils_and_friendships, smokers
from wpinq_lab.datasets.shuffle import shuffle_edges
from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.objects import is_instance
from wpinq_lab.io.graphs.read import load_graph, read_graph
from wpinq_lab.io.raw.writing import atomic_write

if TYPE_CHECKING:
    import networkx as nx


_SNAP = "https://snap.stanford.edu/data"
_TIMEOUT_SECONDS = 30


class _Published(NamedTuple):
    nodes: int
    edges: int
    extension: str = ".txt.gz"
    on_snap: bool = True


_IN_NETWORKX = {
    "karate": "karate_club_graph",
    "les-miserables": "les_miserables_graph",
    "florentine": "florentine_families_graph",
    "southern-women": "davis_southern_women_graph",
}
_PUBLISHED = {
    "ca-GrQc": _Published(5_241, 14_484),
    "ca-HepTh": _Published(9_875, 25_973),
    "ca-HepPh": _Published(12_006, 118_489),
    "soc-Epinions1": _Published(75_879, 405_740),
    "socfb-Caltech36": _Published(769, 16_656, ".mtx", on_snap=False),
    "facebook_combined": _Published(4_039, 88_234),
    "email-Enron": _Published(36_692, 183_831),
    "p2p-Gnutella08": _Published(6_301, 20_777),
}


def sample() -> nx.Graph:
    """A generated collaboration network, rich in triangles and the same on every machine.

    >>> graph = wl.datasets.sample()
    >>> graph.name, graph.number_of_nodes()
    ('generated collaboration network', 3000)
    """
    return _named(coauthor_pairs(), "generated collaboration network")


def school() -> nx.Graph:
    """The friendships of a generated school, the same on every machine. Nobody in it is real.

    Each pupil has a ``grade``, a ``homeroom`` and a ``gender``, so ``nodes=True`` gives it a node table.
    ``smokes`` is a sensitive outcome, which is more common among older pupils and among friends of smokers.

    >>> graph = wl.datasets.school()
    >>> graph.name, graph.nodes["p001"]
    ('generated school', {'grade': 7, 'homeroom': '7A', 'gender': 'boy', 'smokes': 'no'})
    """
    import networkx as nx

    pupils, friendships = pupils_and_friendships()
    labels = [f"p{number:03}" for number in range(1, len(pupils) + 1)]
    graph = nx.Graph(name="generated school")
    graph.add_nodes_from((label, pupil._asdict()) for label, pupil in zip(labels, pupils, strict=True))
    smoking = smokers([pupil.grade for pupil in pupils], list(friendships))
    nx.set_node_attributes(
        graph, {x: "yes" if i in smoking else "no" for i, x in enumerate(labels)}, "smokes"
    )
    graph.add_edges_from((labels[a], labels[b]) for a, b in friendships)
    return graph


def names() -> list[str]:
    """The names that `load` takes. The first five, and ``"school"``, need no file and no network.

    >>> wl.datasets.names()[:6]
    ['sample', 'karate', 'les-miserables', 'florentine', 'southern-women', 'ca-GrQc']
    """
    return ["sample", *_IN_NETWORKX, *_PUBLISHED, "school"]


def load(name: str, *, download: bool = False) -> nx.Graph:
    """A public graph by name, simple and undirected.

    The large ones come from the folder that the environment variable ``WPINQ_LAB_DATA`` names, or else from
    the cache, which ``download=True`` fills from SNAP. Nothing is fetched without it.

    >>> wl.datasets.load("karate").number_of_edges()
    78
    """
    import networkx as nx

    known = {known.lower(): known for known in names()}
    if not isinstance(name, str) or name.lower() not in known:
        raise DataError(f"There is no dataset {name!r}. The names are {', '.join(names())}.")
    name = known[name.lower()]
    if name == "sample":
        return sample()
    if name == "school":
        return school()
    if name in _IN_NETWORKX:
        return _named(getattr(nx, _IN_NETWORKX[name])(), name)
    return _verified(_local_file(name) or _fetch(name, download), name)


def shuffled(graph: nx.Graph, seed: int | np.random.Generator | None = None) -> nx.Graph:
    """A random graph in which every node has the degree it has in ``graph``. It is not a private release.

    >>> karate = wl.datasets.load("karate")
    >>> twin = wl.datasets.shuffled(karate, seed=0)
    >>> dict(twin.degree) == dict(karate.degree), twin.edges == karate.edges
    (True, False)
    """
    if not is_instance(graph, "networkx", "Graph"):
        raise DataError(f"shuffled takes a NetworkX graph, not a {type(graph).__name__}.")
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise DataError("seed= must be a whole number from 0, a NumPy Generator, or None.") from None
    twin = shuffle_edges(load_graph(graph, directed=graph.is_directed())[0], rng).to_networkx()
    twin.add_nodes_from(node for node, degree in graph.degree if not degree)
    twin.name = f"{graph.name or 'graph'}, shuffled"
    return twin


def _named(data: Any, name: str) -> nx.Graph:
    graph = read_graph(data, quiet=True)
    graph.graph = {"name": name}
    return graph


def _cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("WPINQ_LAB_CACHE") or pooch.os_cache("wpinq-lab")).expanduser()


def _local_file(name: str) -> Path | None:
    extension = _PUBLISHED[name].extension
    spellings = [name + ending for ending in (extension, extension.removesuffix(".gz"), ".zip")]
    for folder in filter(None, [os.environ.get("WPINQ_LAB_DATA"), _cache_folder()]):
        for spelling in spellings:
            if (file := Path(folder).expanduser() / spelling).is_file():
                return file
    return None


def _verified(file: Path, name: str) -> nx.Graph:
    """Copies differ in their packing and line ends, so the graph's size stands in for a checksum."""
    graph, expected = _named(file, name), _PUBLISHED[name]
    if (graph.number_of_nodes(), graph.number_of_edges()) != (expected.nodes, expected.edges):
        raise DataError(
            f"{file} is not {name}, which has {expected.nodes:,} nodes and {expected.edges:,} edges. "
            "Remove or replace the file."
        )
    return graph


def _fetch(name: str, allowed: bool) -> Path:
    import pooch

    published = _PUBLISHED[name]
    filename = name + published.extension
    by_hand = f"put {filename} in a folder and name that folder in the environment variable WPINQ_LAB_DATA."
    if not published.on_snap:
        raise DataError(f"{name} is not on this machine. Get it from Network Repository, then {by_hand}")
    if not allowed:
        raise DataError(
            f"{name} is not on this machine. Pass download=True to fetch it from SNAP, or {by_hand}"
        )
    url = f"{(os.environ.get('WPINQ_LAB_MIRROR') or _SNAP).rstrip('/')}/{filename}"
    cached = _cache_folder() / filename
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / filename
        try:
            pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS, chunk_size=1 << 16)(url, str(draft), None)
            _verified(draft, name)
            cached.parent.mkdir(parents=True, exist_ok=True)
        except (OSError, DataError) as error:
            cause = "what came is not that graph" if isinstance(error, DataError) else error
            raise DataError(f"Could not download {url}: {cause}. Try again, or {by_hand}") from error
        with atomic_write(cached) as file:
            file.write(draft.read_bytes())
    return cached
