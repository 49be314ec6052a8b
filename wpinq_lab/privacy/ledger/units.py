"""The unit of a source: what its epsilon protects, and how to say so."""

from __future__ import annotations

from dataclasses import dataclass

_RECORDS = {"graph": "one undirected edge", "digraph": "one directed edge", "table": "one row"}


@dataclass(frozen=True)
class Unit:
    """One record of that ``kind`` of source, or all the records that have one value in the column ``person``.

    A source keeps its unit for good, as epsilons for different units cannot be added up. The bound on a
    person's rows is no part of it: each measurement has paid for the bound that it was made under.
    """

    kind: str
    person: str | int | None = None

    def __str__(self) -> str:
        if self.person is None:
            return _RECORDS[self.kind]
        if self.kind == "table":
            column = repr(self.person) if isinstance(self.person, str) else f"value in column {self.person}"
            return f"one person (all rows with the same {column})"
        return "one person's answers (all arcs from the same source)"

    def limits(self, bounds: list[int]) -> str:
        """What the guarantee does not cover. ``bounds`` has every ``max_rows`` that the source has had."""
        if self.person is None:
            if self.kind == "table":
                return "A row of weight w, or a person with w rows, is protected at w times that epsilon."
            return "A node with d edges is protected only at d times that epsilon."
        most = " or ".join(f"{bound:,}" for bound in dict.fromkeys(bounds))
        if self.kind == "table":
            return (
                "That holds however many rows a person has: "
                f"the rows of anyone with more than {most} were scaled down to count as that many."
            )
        return (
            f"At most {most} of each respondent's nominations were kept. A respondent's own answers are "
            "protected, and not what others say of them: to be named by d others is protected only at d "
            "times that epsilon."
        )
