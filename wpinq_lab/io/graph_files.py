"""Choosing the reader for a graph file."""

from __future__ import annotations

import gzip
from pathlib import Path

from wpinq_lab.errors import DataError
from wpinq_lab.io.cells import node_label
from wpinq_lab.io.columns import named_ends
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.io.safe_writing import FilePath
from wpinq_lab.io.simplify import Pairs


def pairs_from_file(path: FilePath, options: GraphOptions) -> Pairs:
    try:
        data = Path(path).read_bytes()
        text = (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode("utf-8-sig")
    except (OSError, EOFError, UnicodeError):
        raise DataError(f"Cannot read {path}: it is missing, or is not text.") from None
    pairs = []
    for number, line in enumerate(text.splitlines(), 1):
        cells = line.split("," if "," in line else None)
        if not cells or line.startswith(("#", "%")) or (not pairs and named_ends(cells)):
            continue
        if len(cells) < 2:
            raise DataError(f"Cannot read {path}: line {number} does not hold two nodes.")
        pairs.append((node_label(cells[0]), node_label(cells[1])))
    return Pairs.of(pairs[1:] if "MatrixMarket" in text[:20] else pairs, "edge list")
