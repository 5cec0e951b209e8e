"""Text as a CSV cell. It needs no pandas, so that a command which only lists things starts quickly."""

import functools
import re

QUOTED = re.compile(r'["\r\n]')

_FORMULA = re.compile(r"(?!\s*[-+]?[\d.,]*([eE][-+]?\d+)?\s*$)\s*[-+=@]|[\t\r]")


@functools.lru_cache(maxsize=10_000)
def escaped(cell: str, delimiter: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    cell = f"'{cell}" if _FORMULA.match(cell) else cell
    return '"' + cell.replace('"', '""') + '"' if delimiter in cell or QUOTED.search(cell) else cell
