"""Checkpoints: a NumPy archive of plain arrays, with a header that says which run it belongs to."""

from __future__ import annotations

import hashlib
import os
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wpinq_lab import io
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.inference.degrees.lattice import TIE
from wpinq_lab.language.analysis.structure import fingerprint, is_trusted
from wpinq_lab.node_table import NodeTable
from wpinq_lab.synthesis.chains.packing import nest, pack_json, unnest, unpack_json
from wpinq_lab.synthesis.chains.protocol import Snapshot
from wpinq_lab.synthesis.job.job import Job
from wpinq_lab.synthesis.moves.walks import Walk
from wpinq_lab.synthesis.start.random_graph import SeedGraph

FORMAT = "wpinq-lab checkpoint"
# The second format stores a grown start, and the stage of each row of the trace.
VERSION = 2
# A run is known by the names and fields of its parts' classes, so these keep the names in existing files.
# A field that one of them gains must default to None, and counts only when it is set.
_STORED_NAMES: dict[type, str] = {SeedGraph: "Degrees", EdgeList: "EdgeList", NodeTable: "NodeTable"}


class Checkpoint:
    def __init__(self, path: object) -> None:
        """Reads the file if there is one."""
        if not isinstance(path, str | os.PathLike):
            raise QueryError(f"checkpoint= is the path of a file, not {path!r}")
        # Absolute, as the working folder may change while a run is in the background.
        self.path = Path(path).expanduser().absolute()
        self._header: dict[str, Any] = {}
        self._arrays: Snapshot = {}
        # A run that version 0.1 began goes on with the degrees that it fitted: see `Evidence`.
        self._version, self.tie = VERSION, TIE
        if self.path.exists():
            self._read()
        if not (self.path.parent.is_dir() and os.access(self.path.parent, os.W_OK)):
            raise DataError(f"cannot write the checkpoint: {self.path.parent} is not a writable folder")

    @property
    def seed(self) -> int | None:
        return self._header.get("seed")

    def _read(self) -> None:
        try:
            with self.path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                self._arrays = {name: archive[name] for name in archive.files}
            header = unpack_json(self._arrays["header"])
            if header["format"] != FORMAT:
                raise ValueError(header["format"])
            if header["version"] not in (1, VERSION):
                raise DataError(
                    f"{self.path} is a checkpoint of format {header['version']}, and this version of "
                    f"wPINQ Lab reads formats 1 and {VERSION}"
                )
            self._header = {"seed": int(header["seed"]), "run": dict(header["run"])}
            self._version, self.tie = header["version"], float(header.get("tie", 0))
        except (
            OSError,
            ValueError,
            LookupError,
            TypeError,
            EOFError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise DataError(
                f"{self.path} is not a checkpoint, or is damaged. It was left as it is; choose another path."
            ) from error

    def claim(self, job: Job) -> list[Snapshot | None]:
        """Each chain's saved state, after making sure that the file is this job's."""
        identity, stored = _identity(job, VERSION), self._header.get("run", {})
        changed = [
            name
            for name, part in _identity(job, self._version).items()
            if stored and stored.get(name) != part
        ]
        if changed and not _identity(job, self._version, as_compiled=True).items() <= stored.items():
            raise DataError(
                f"{self.path} is the checkpoint of another run, which differs in its {', '.join(changed)}. "
                "Repeat that run's arguments to resume it, or choose another path."
            )
        self._header = {
            "format": FORMAT,
            "version": VERSION,
            "seed": job.seed,
            "tie": self.tie,
            "run": identity,
        }
        arrays, self._arrays = self._arrays, {}
        return [unnest(index, arrays) or None for index in range(job.chains)]

    def save(self, snapshots: Sequence[Snapshot | None]) -> None:
        arrays: dict[str, Any] = {"header": pack_json(self._header)}
        for index, snapshot in enumerate(snapshots):
            arrays.update(nest(index, snapshot or {}))
        with io.atomic_write(self.path) as file:
            np.savez(file, **arrays)


def _identity(job: Job, version: int, as_compiled: bool = False) -> dict[str, str]:
    """A digest of each thing that decides the course of a run."""
    if any(is_trusted(m.plan) for m in job.measured):
        raise QueryError("a run that fits wl.trusted code cannot be saved in a checkpoint")
    measured = list(job.measured)
    if version == 1:
        measured.sort(key=lambda m: job.choices[m].engine == "none")
    measurements = [
        (
            fingerprint(m.plan, as_compiled=as_compiled),
            m.scale,
            keys,
            None if keys is None else m.lookup(keys),
        )
        for m in measured
        for keys in [m.keys]
    ]
    # A function cannot be compared, but a sample of its values can.
    probes = {0, *(round(1.5**n) for n in range(60))}
    last = 10**4 if job.steps is None else job.steps - 1
    pow = [float(job.pow(step)) for step in sorted(probes) if step <= last] if callable(job.pow) else job.pow
    parts: dict[str, object] = {
        "measurements": measurements,
        # Any other follows from the measurements.
        "start": {name: start for name, start in job.starts.items() if isinstance(start, EdgeList | dict)},
        "walk": job.walks,
        "pow": pow,
        "steps": job.steps,
        "seed": job.seed,
        "engine": [choice.engine for choice in job.followed],
        "chains": job.chains,
        "statistics": list(job.statistics),
    }
    if version > 1:
        parts["grow"] = bool(job.targets)
    elif parts.pop("start"):
        parts["start"] = job.starts
    return {name: hashlib.sha256(_describe(part).encode()).hexdigest() for name, part in parts.items()}


def _describe(value: object) -> str:
    """The same text in every process: never an address, nor the order of a set."""
    if value is None or isinstance(value, str | int | float | range | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
    if isinstance(value, Mapping):
        return _describe(list(value.items()))
    if isinstance(value, set | frozenset):
        return repr(sorted(map(_describe, value)))
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{','.join(map(_describe, value))}]"
    if is_dataclass(value) and type(value) in _STORED_NAMES:
        given = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
        return _STORED_NAMES[type(value)] + _describe({k: v for k, v in given.items() if v is not None})
    has_settings = isinstance(value, Walk) or (is_dataclass(value) and hasattr(value, "__dict__"))
    return type(value).__name__ + (_describe(vars(value)) if has_settings else "")
