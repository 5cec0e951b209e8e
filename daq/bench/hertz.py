"""Finding speeds that are written in Hz.

On a shaft 1 Hz is 60 rpm, but on a drive's keypad it is 30 rpm for a four-pole motor. So a drive is never
given a speed in Hz. Such a file still opens, as its readings mean what they say.
"""

import re

from daq.bench.document import Document, Place

HERTZ = "a drive's Hz is not its shaft's speed"


def is_hertz(text: object) -> bool:
    """
    >>> is_hertz("24 Hz"), is_hertz("1450 rpm")
    (True, False)
    """
    return bool(re.search(r"(?i)(hz|hertz)\s*$", str(text)[-20:]))


def written_in_hertz(document: Document, place: Place) -> Place | None:
    """The place of the first value in Hz that stands at `place`, or in a list there."""
    value: object = document.data
    for part in place:
        if isinstance(value, list) and isinstance(part, int):
            value = value[part]
        else:
            value = value.get(part) if isinstance(value, dict) else None
    if isinstance(value, list):
        return next(((*place, index) for index, item in enumerate(value) if is_hertz(item)), None)
    return place if is_hertz(value) else None
