"""From any common encoding and line end to UTF-8 with line feeds.

A guess made from the whole file would let one row respell all the others. So a file is what its first bytes
or the caller say it is; failing that, each line is decoded by itself.
"""

from __future__ import annotations

import codecs
import re

from wpinq_lab.errors import DataError
from wpinq_lab.io import limits

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_SIGNATURES = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"\xef\xbb\xbf": "utf-8",
}
_UNMARKED = {rb"[^\0]\0[^\0]\0": "utf-16-le", rb"\0[^\0]\0[^\0]": "utf-16-be"}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["'](?!(?i:utf))([\w.-]{1,40})""")
# French, German, Spanish, Portuguese, Italian and Catalan, Nordic, Dutch, and Finnish and Estonian.
_WESTERN_ALPHABETS = [
    set(letters)
    for letters in (
        "àâçéèêëîïôùûüœ",
        "äöüßé",
        "áéíóúüñ",
        "áâãàçéêíóôõúü",
        "àçèéìíïòóùú",
        "åäöæøé",
        "šžäöõüáéí",
    )
]
_WORD = re.compile(r"[^\W\d_]+")
_ODD_SIGN = re.compile(r"[^\x00-\x7f\w\u00a0‘’“”–—…€£°§«»]|[²³¹¼½¾]|£[^\W\d]|[^\x00-\x7f\W]{3}")


def as_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    declared = _XML_DECLARATION.match(data)
    encoding = (
        _matching(_SIGNATURES, data)
        or encoding
        or _matching(_UNMARKED, data)
        or (declared[1].decode() if declared else None)
    )
    if encoding:
        data = _transcoded(data, encoding)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        line = line_at(data, data.index(b"\0"))
        raise DataError(f"line {line} has a zero byte, so this is not text. If it is UTF-16, pass encoding=.")
    if data.isascii():
        return data
    # Files that were joined end to end keep their marks.
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
    try:
        data.decode()
    except UnicodeError:
        data = b"\n".join([_line_as_utf8(line, number) for number, line in enumerate(data.split(b"\n"), 1)])
        notes.append(
            "Lines that are not UTF-8 were read as Windows-1252. If accents look wrong, pass encoding=."
        )
    return data


def line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1


def line_start(data: bytes, number: int) -> int:
    start = 0
    for _ in range(number - 1):
        start = data.find(b"\n", start) + 1 or len(data)
    return start


def check_line_lengths(data: bytes) -> None:
    start = 0
    while len(data) - start > limits.MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1)
        if end < 0:
            limit = f"{limits.MAX_LINE_BYTES:,} bytes"
            raise DataError(f"line {line_at(data, start)} is longer than the limit of {limit}.")
        start = end + 1


def _matching(encodings: dict[bytes, str], data: bytes) -> str | None:
    return next((encoding for pattern, encoding in encodings.items() if re.match(pattern, data)), None)


def _transcoded(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = len(re.findall(r"\r\n?|\n", data[: error.start].decode(encoding, "replace"))) + 1
        raise DataError(f"line {line} is not valid {encoding}. Mend it, or check encoding=.") from None
    except (LookupError, UnicodeError):
        raise DataError("its encoding is not one that can be read. Pass encoding=.") from None


def _line_as_utf8(line: bytes, number: int) -> bytes:
    try:
        line.decode()
    except UnicodeError:
        text = line.decode("cp1252", "replace")
        if _ODD_SIGN.search(text) or not all(map(_is_western, _WORD.findall(text))):
            raise DataError(
                f"line {number} is not UTF-8, and its code page cannot be told from its bytes. Pass "
                "encoding=, such as 'cp1252' (Western), 'cp1250' (Central European) or 'cp1251' (Cyrillic)."
            ) from None
        return text.encode()
    return line


def _is_western(word: str) -> bool:
    """Text in another code page, read as Windows-1252, soon mixes letters that no one language has."""
    accented = [letter for letter in word.lower() if not letter.isascii()]
    if 1 < len(word) == len(accented):
        return False
    return any(alphabet.issuperset(accented) for alphabet in _WESTERN_ALPHABETS)
