"""The command's options. Everything that can be judged without a file is judged here."""

from __future__ import annotations

import argparse
import math
import re
from importlib.metadata import version
from typing import NoReturn

from wpinq_lab.node_table import as_number

RECIPES = ("structure", "layers", "tbi", "tbd", "jdd", "degrees")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def parse(words: list[str]) -> argparse.Namespace:
    parser = _parser()
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words = ["tutorials", *words]
    if words[0] != "tutorials":
        return parser.parse_args(words)
    args, others = parser.parse_known_args(words)
    args.for_jupyter = others
    return args


def measuring_options() -> list[str]:
    """The names of those that say how a secret graph is measured."""
    parser = argparse.ArgumentParser()
    _add_measuring(parser, spend_is_required=False)
    return list(vars(parser.parse_args([])))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="wpinq-lab",
        description="Differentially private synthetic graphs. With no command, opens the tutorials.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"wpinq-lab {version('wpinq-lab')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=text, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False
        )

    tutorials = command("tutorials", "copy the tutorials to a folder and open JupyterLab there")
    tutorials.add_argument("--folder", default="wpinq-tutorials", help="default: %(default)s")
    tutorials.add_argument("--copy-only", action="store_true", help="do not open JupyterLab")
    tutorials.epilog = "Other options, such as --no-browser and --port, go to JupyterLab."

    synthesize = command("synthesize", "make a synthetic graph from a secret graph or from a release")
    synthesize.add_argument("file", nargs="?", metavar="FILE", help="default: a generated sample graph")
    synthesize.add_argument("--out", required=True, help="the graph to write; its extension sets the format")
    synthesize.add_argument(
        "--steps", type=_count, metavar="N", help="default: until the fit stops improving"
    )
    synthesize.add_argument("--seed", type=_count, metavar="N", help="seeds the chain, never the noise")
    synthesize.add_argument("--release", metavar="PATH", help="also save the measurements, as JSON")
    synthesize.add_argument("--report", metavar="PATH", help="also save a report with intervals, as HTML")
    _add_measuring(synthesize, spend_is_required=False)
    _add_reading(synthesize)

    measure = command("measure", "measure a secret graph and save the release")
    measure.add_argument("file", nargs="?", metavar="FILE", help="default: a generated sample graph")
    measure.add_argument("--out", required=True, help="the release to write, as JSON")
    _add_measuring(measure, spend_is_required=True)
    _add_reading(measure)

    inspect = command("inspect", "tell its owner how a graph file is read, or describe a release or a ledger")
    inspect.add_argument("file", metavar="FILE")
    inspect.add_argument("--directed", action="store_true", help="keep the direction of each pair")
    inspect.add_argument("--max-weight", type=_number, metavar="W", help="check the weights, and that bound")
    _add_reading(inspect)
    return parser


def _add_measuring(parser: argparse.ArgumentParser, spend_is_required: bool) -> None:
    add = parser.add_argument_group("measuring a secret graph").add_argument
    add(
        "--spend",
        type=_amount,
        required=spend_is_required,
        metavar="X",
        help="epsilon, for one edge, arc or respondent",
    )
    add("--epsilon", type=_refuse_epsilon, help=argparse.SUPPRESS)
    add("--recipe", choices=RECIPES, help="what to measure; default: structure")
    add("--ledger", metavar="PATH", help="keeps the budget between runs, and replays a repeated run for free")
    add(
        "--budget",
        type=_amount,
        metavar="X",
        help="the total for a graph new to the ledger; default: --spend",
    )
    add("--name", help="the graph's name in the ledger; default: edges")
    add("--fresh", action="store_true", default=None, help="pay for new noise rather than replay")
    add("--replace", action="store_true", default=None, help="FILE is a new version of the ledger's graph")
    add("--rehearsal", action="store_true", default=None, help="repeatable noise; the output is NOT private")

    add = parser.add_argument_group("a network with people in it").add_argument
    add("--directed", action="store_true", default=None, help="keep the direction of each pair")
    add("--undirected", dest="directed", action="store_const", const=False, help="drop it without a warning")
    add(
        "--max-answers", type=_count, metavar="N", help="protect all of a respondent's arcs, and keep up to N"
    )
    add("--max-ties", type=_count, metavar="N", help="protect whole persons; N is a guess at the most ties")
    add(
        "--domain",
        type=_domain,
        action="append",
        metavar="COLUMN=VALUES",
        help="with --max-ties, a kept column's public values: smokes=no,yes or grade=7..12",
    )
    add("--max-weight", type=_number, metavar="W", help="keep the ties' weights, each cut to at most W")
    add(
        "--nodes",
        nargs="?",
        const=True,
        metavar="TABLE",
        help="a row for each node, which is NOT protected; alone, the nodes that FILE declares",
    )
    add("--node-id", type=_name_or_position, metavar="COLUMN", help="the table's column of labels")
    add(
        "--node-option",
        type=_node_option,
        action="append",
        metavar="NAME=VALUE",
        help="how TABLE is read, as in sheet=people, encoding=cp1251 or names=id,team; may be repeated",
    )
    add(
        "--bins",
        type=_bins,
        action="append",
        metavar="COLUMN=CUTS",
        help="age=18,65 cuts there; pay=4 makes 4",
    )
    add("--keep", action="extend", nargs="+", metavar="COLUMN", help="attributes whose mixing is kept")
    add("--communities", action="store_true", default=None, help="find communities privately, and keep them")
    add("--keep-names", action="store_true", default=None, help="put the nodes' labels in the output")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading FILE, where it is ambiguous").add_argument
    add("--format", help="edges, adjlist, matrix, two-mode, mtx, gml, graphml, gexf, pajek, dl or sif")
    add("--source", type=_name_or_position, metavar="COLUMN", help="a name, or a position from 0")
    add(
        "--target",
        type=_name_or_position,
        action="append",
        metavar="COLUMN",
        help="likewise; repeat it for several nominations a row",
    )
    add("--weight", type=_name_or_position, metavar="COLUMN", help="rows where it is 0 are not edges")
    add("--no-weight", dest="weight", action="store_const", const=False, help="every row is an edge")
    add("--missing", action="append", metavar="CELL", help="stands for no node, such as NA; may be repeated")
    add("--split", metavar="MARK", help="what parts several nodes in one cell, such as '|'")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row names the columns")
    add("--delimiter", help="one character, or tab or space")
    add("--encoding", help="such as utf-8 or cp1251")
    add("--skip", type=_count, metavar="N", help="lines to pass over first")
    add("--footer", type=_count, metavar="N", help="lines to leave out at the end")
    add("--comments", metavar="CHARACTERS", help="those that start a comment line")
    add("--multiline", action=argparse.BooleanOptionalAction, help="whether a quoted cell may span lines")
    add("--sheet", type=_name_or_position, help="of a workbook or a DL file: a name, or a position from 0")
    add("--member", help="the file to read in a zip archive")
    add("--labels", choices=("id", "label"), help="what names a node")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _amount(text: str) -> float:
    if not 0 < _number(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a number above zero, such as 1.4, not {text!r}")
    return float(text)


def _refuse_epsilon(text: str) -> NoReturn:
    """Not an alias, since in Python ``epsilon=`` sets one measurement's noise, which can cost far more."""
    raise argparse.ArgumentTypeError(f"give the total epsilon as --spend {text}")


def _count(text: str) -> int:
    """Accepts 5e6 as well as 5000000."""
    if not (_number(text) >= 0 and _number(text).is_integer()):
        raise argparse.ArgumentTypeError(f"must be a whole number, 0 or more, not {text!r}")
    return int(text) if text.isdecimal() else int(float(text))


def _bins(text: str) -> tuple[str, int | list[float]]:
    """One whole number is a number of ranges. With a comma after it, it is a cut."""
    name, _, listed = text.rpartition("=")
    cuts = [_number(cut) for cut in listed.removesuffix(",").split(",")]
    if not name or not all(map(math.isfinite, cuts)):
        raise argparse.ArgumentTypeError(f"expected a column and its cuts, as in age=18,65, not {text!r}")
    return name, int(listed) if listed.isdecimal() else [int(c) if c.is_integer() else c for c in cuts]


def _domain(text: str) -> tuple[str, list[object]]:
    name, _, listed = text.partition("=")
    if not (name and listed):
        raise argparse.ArgumentTypeError(
            f"expected a column and its values, as in smokes=no,yes, not {text!r}"
        )
    values: list[object] = []
    for word in listed.split(","):
        span = re.fullmatch(r"(-?[0-9]{1,9})\.\.(-?[0-9]{1,9})", word)
        values += range(int(span[1]), int(span[2]) + 1)[:1000] if span else [as_number(word.strip())]
    return name, values


def _node_option(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected a name and a value, as in sheet=people, not {text!r}")
    if name in ("names", "columns", "text"):
        return name, [each if name == "names" else _name_or_position(each) for each in value.split(",")]
    if name in ("header", "multiline"):
        return name, {"true": True, "false": False}.get(value.lower(), value)
    return name, _name_or_position(value) if name in ("sheet", "skip", "footer") else value


def _name_or_position(text: str) -> str | int:
    return int(text) if text.isascii() and text.isdecimal() else text
