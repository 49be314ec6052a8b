"""Taking dates apart. A record holds a date as ISO text, which ``fromisoformat`` reads inside a function."""

import datetime
import re
from collections.abc import Callable

from wpinq_lab.language.operations.bounded import PastLimit

# By the kind of value, what it has. A duration is the difference of two dates.
FIELDS = {
    "date": ("year", "month", "day"),
    "datetime": ("year", "month", "day", "hour", "minute", "second", "microsecond"),
    "duration": ("days", "seconds"),
}
METHODS = {
    "date": ("weekday", "isoweekday", "toordinal", "isocalendar", "isoformat"),
    "datetime": ("weekday", "isoweekday", "toordinal", "isocalendar", "isoformat", "date"),
    "duration": ("total_seconds",),
}
# Versions of Python disagree about rarer spellings, such as 24:00.
_USUAL = re.compile(
    r"\d{4}-\d\d-\d\d([ T]([01]\d|2[0-3]):\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:[0-5]\d)?)?", re.ASCII
)


def reading(kind: type[datetime.date]) -> Callable[[str], datetime.date]:
    def read(text: str, /) -> datetime.date:
        if not _USUAL.fullmatch(text):
            raise PastLimit("a date must be written like 2024-02-29 or 2024-02-29 13:45:00")
        return kind.fromisoformat(text)

    return read
