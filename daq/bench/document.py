"""YAML files, read within limits and with the line of every key."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from daq.bench.textfile import encoding_of
from daq.errors import InputError

MAX_BYTES = 200_000
MAX_DEPTH = 20
MAX_VALUES = 20_000  # counted with aliases expanded

SHIPPED = Path(str(files("configs")))

Place = tuple[str | int, ...]

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


@dataclass
class Document:
    name: str
    text: str
    data: dict[str, Any] = field(default_factory=dict)
    lines: dict[Place, int] = field(default_factory=dict)
    typed: dict[Place, str] = field(default_factory=dict)  # each value's own text: serial 00417 is not 417
    origins: dict[Place, "Document"] = field(default_factory=dict)  # of keys that another file gave

    def locate(self, place: Place) -> str:
        """'bench.yaml, line 7: weir.width', for a message."""
        if origin := self.origins.get(place[:2]):
            return origin.locate(place)
        known = place
        while known and known not in self.lines:
            known = known[:-1]
        line = f", line {self.lines[known]}" if known else ""
        return f"{self.name}{line}" + (f": {dotted(place)}" if place else "")

    def error(self, place: Place, message: object) -> InputError:
        return InputError(f"{self.locate(place)}: {message}")


def dotted(place: Place) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")


def changes(old: Any, new: Any, place: Place = ()) -> Iterator[tuple[Place, Any, Any]]:
    """Each value that differs between two documents' data: its place, and both values. None is no value."""
    if all(isinstance(each, list | None) for each in (old, new)):
        old, new = dict(enumerate(old or ())), dict(enumerate(new or ()))
    if all(isinstance(each, Mapping | None) for each in (old, new)):
        old, new = old or {}, new or {}
        for key in dict.fromkeys([*old, *new]):
            yield from changes(old.get(key), new.get(key), (*place, key))
    elif old != new:
        yield place, old, new


def path_or_shipped(name: str | os.PathLike[str], shipped: Mapping[str, Path], kind: str) -> Path:
    """The file of that name if there is one, and else the shipped one that is so called."""
    if os.path.isfile(name):  # noqa: PTH113 (unlike Path.is_file, it takes any text)
        return Path(name)
    if (stem := str(name).removesuffix(".yaml")) not in shipped:
        raise InputError(f"{name}: no such {kind}; give its path, or one of: {', '.join(shipped)}")
    return shipped[stem]


def read_document(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the name and its folder") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than {MAX_BYTES // 1000} kB; is this the YAML file that you meant?")
    text = data.decode(encoding_of(data, str(path)), errors="replace")
    return parse_document(text.rstrip("\x1a"), str(path))


def parse_document(text: str, name: str) -> Document:
    document = Document(name, text)
    try:
        events = yaml.parse(text.replace("\xa0", " "), Loader=yaml.SafeLoader)
        roots = _Builder(document, events).roots()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"{name}, line {line}: not valid YAML ({error.problem}); "
            "indent with spaces, close brackets, and put text that has ':' or '\\' in single quotes"
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{name}: not a text file; save it as plain text in UTF-8") from None
    if len(roots) != 1 or not isinstance(roots[0], dict):
        raise InputError(f"{name}: expected one set of 'key: value' lines; `pumpdaq init` writes an example")
    document.data = roots[0]
    return document


def dump_document(data: Mapping[str, Any]) -> str:
    """YAML that `parse_document` reads back as the same data."""
    return yaml.dump(dict(data), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=MAX_BYTES)


class _Dumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        """In quotes also where only our reader would take it for something else, as with 1e3."""
        plain = isinstance(_scalar(text), str)
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if plain else "'")


_Dumper.add_representer(str, _Dumper.represent_text)


class _Builder:
    """Builds plain data from parser events, so that a limit stops the parser as soon as it is passed."""

    def __init__(self, document: Document, events: Iterator[Any]) -> None:
        self.document = document
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def roots(self) -> list[Any]:
        found = (self.value(event, ()) for event in self.events if isinstance(event, yaml.NodeEvent))
        return [root for root in found if root is not None]

    def value(self, event: Any, place: Place) -> Any:
        self.document.lines.setdefault(place, _line(event))
        if len(place) > MAX_DEPTH:
            raise self.document.error(place[:1], f"nested more than {MAX_DEPTH} deep; flatten it")
        before = self.count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.document.error(place, f"'*{event.anchor}' names no anchor; put text in quotes")
            value, size = self.anchors[event.anchor]
            self.count += size
        else:
            self.count += 1
            value = self.fresh(event, place)
            if event.anchor:
                self.anchors[event.anchor] = value, self.count - before
        if self.count > MAX_VALUES:
            raise self.document.error(
                place, f"more than {MAX_VALUES} values with aliases expanded; use fewer"
            )
        return value

    def fresh(self, event: Any, place: Place) -> Any:
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self.document.error(place, f"the tag '{event.tag}' is not supported; remove it")
        if isinstance(event, yaml.ScalarEvent):
            self.document.typed[place] = event.value
            return event.value if event.style or event.tag else _scalar(event.value)
        if isinstance(event, yaml.SequenceStartEvent):
            return [self.value(item, (*place, index)) for index, item in enumerate(self.members())]
        mapping: dict[str, Any] = {}
        for key in self.members():
            if not isinstance(key, yaml.ScalarEvent):
                raise self.document.error(place, "a key must be a plain word")
            here = (*place, key.value)
            first, self.document.lines[here] = self.document.lines.get(here), _line(key)
            if key.value in mapping:
                raise self.document.error(here, f"repeated key, first given on line {first}; keep one")
            mapping[key.value] = self.value(next(self.events), here)
        if isinstance(mapping.get("<<"), dict):
            return mapping.pop("<<") | mapping
        return mapping

    def members(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _scalar(text: str) -> Any:
    """YAML 1.2's reading of a plain scalar. PyYAML's own takes 010 for 8, and `no` for false."""
    if re.fullmatch(r"[-+]?\d{1,18}", text):
        return int(text)
    if re.fullmatch(r"0x[0-9a-fA-F]{1,16}", text):
        return int(text, 16)
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text[:99]) and len(text) < 99:
        return float(text)
    return _WORDS.get(text.lower(), text)
