"""What a rehearsal says of the records on which a function failed. A private session says nothing."""

from collections import Counter

from wpinq_lab.language.plan import Plan
from wpinq_lab.language.wording.describe import operator_name
from wpinq_lab.language.wording.printing import short_repr
from wpinq_lab.records import Record


class Drops:
    """Pass it to an evaluator as ``on_drop``."""

    def __init__(self) -> None:
        self._counts: Counter[Plan] = Counter()
        self._examples: dict[Plan, str] = {}

    def __call__(self, node: Plan, record: Record, error: BaseException) -> None:
        self._counts[node] += 1
        if node not in self._examples:
            self._examples[node] = f"{short_repr(record):.80} ({type(error).__name__}: {error})"

    def reports(self) -> dict[Plan, str]:
        return {
            node: f"{operator_name(node)} dropped {count} record{'s' * (count != 1)} on which its function "
            f"failed, such as {self._examples[node]}. "
            "On protected data, a private session drops them silently."
            for node, count in self._counts.items()
        }
