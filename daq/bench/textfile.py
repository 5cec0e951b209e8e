"""Text as editors and spreadsheets save it."""

import codecs
import contextlib
import logging
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Thai words are runs of high bytes, where Western text has single accents and signs.
_THAI_WORD = re.compile(rb"[\xa1-\xda\xe0-\xed]{3}")

log = logging.getLogger("pumpdaq")


def encoding_of(data: bytes, name: str, cure: str = "save it as UTF-8") -> str:
    """The encoding of a file's bytes. A code page cannot be known for sure, so it is announced."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    with contextlib.suppress(UnicodeDecodeError):
        if not _by_chance(data.decode("utf-8"), data):
            return "utf-8"
    encoding = "cp874" if _THAI_WORD.search(data) else "cp1252"
    log.warning("%s is not UTF-8 and was read as %s; if names look wrong, %s", name, encoding, cure)
    return encoding


def _by_chance(text: str, data: bytes) -> bool:
    """Some Thai words, 'impeller' among them, are valid UTF-8 too, but then mix alphabets in one word."""
    if text.isascii() or re.search(rb"[\x80-\xa0]", data):  # Thai uses none of these
        return False
    words = re.findall(r"[^\W\d\x00-\u036f]{2,}", text[:100_000])
    return any(len({unicodedata.name(letter, "?").split()[0] for letter in word}) > 1 for word in words)
