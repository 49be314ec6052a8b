"""One text per canonical record, the same on every machine and in every version of Python."""

from wpinq_lab.records import Record


def record_text(record: Record) -> str:
    """Different records get different texts.

    >>> record_text((1, "1", None, 0.5))
    "(1, '1', None, 0.5)"
    """
    try:
        # Unlike repr, ascii does not depend on the interpreter's Unicode tables.
        text = ascii(record)
    except ValueError:
        return _long_text(record)
    return text if len(text) < _ALWAYS_PRINTABLE else _long_text(record)


# An interpreter can be set to refuse the decimal form of any integer with more digits than this.
_ALWAYS_PRINTABLE = 640


def _long_text(record: Record) -> str:
    if type(record) is tuple:
        return f"[{', '.join(map(_long_text, record))}]"
    return hex(record) if type(record) is int else ascii(record)
