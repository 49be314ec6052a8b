"""The errors that wPINQ Lab raises on purpose."""


class WpinqError(Exception):
    """The base of every error below.

    >>> issubclass(wl.BudgetError, wl.WpinqError)
    True
    """


class BudgetError(WpinqError):
    """A measurement costs more than is left, or an amount of privacy is not a valid one.

    >>> rows = wl.Session().protect(["a"], budget=1, name="rows")
    >>> try:
    ...     rows.noisy_count(epsilon=2)
    ... except wl.BudgetError:
    ...     print("refused, and nothing was charged")
    refused, and nothing was charged
    """


class PrivacyError(WpinqError):
    """The request would reveal something that no measurement has paid for.

    >>> rows = wl.Session().protect(["a"], budget=1, name="rows")
    >>> try:
    ...     rows.peek()
    ... except wl.PrivacyError:
    ...     print("only a rehearsal may peek")
    only a rehearsal may peek
    """


class QueryError(WpinqError):
    """A query, or a request to fit one, cannot be built as written.

    >>> rows = wl.Session().protect(["a"], budget=1, name="rows")
    >>> try:
    ...     rows.select(lambda row: id(row))
    ... except wl.QueryError:
    ...     print("not a function of the record's value")
    not a function of the record's value
    """


class DataError(WpinqError):
    """A file or an object cannot be read or written as the data it should hold.

    >>> try:
    ...     wl.read_graph("no-such-file.txt")
    ... except wl.DataError:
    ...     print("missing")
    missing
    """
