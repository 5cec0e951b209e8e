"""Walking one server's tree of nodes, to list its variables."""

from collections.abc import Iterator
from typing import NamedTuple

from asyncua import ua

from drivers.errors import SettingError
from drivers.opcua.session import Session, is_good
from drivers.opcua.variables import Variable, describe

_LOOKS_AT = 10  # nodes for each variable that is asked for, so that a maze of empty folders ends too


class Leaf(NamedTuple):
    node: str
    path: tuple[str, ...]
    variable: Variable


class _Branch(NamedTuple):
    node: ua.NodeId
    path: tuple[str, ...]
    is_variable: bool


def walk(session: Session, start: str | None, depth: int, count: int) -> tuple[list[Leaf], str]:
    """The variables under `start`, the nearest first; and `depth` or `count` if that cut the list short."""
    level = [_root(session, start)]
    found, seen = [each for each in level if each.is_variable], {level[0].node}
    cut_by = ""
    for reached in range(depth + 1):
        parents, level = level, []
        for child in _children(session, parents, _LOOKS_AT * count):
            if child.node in seen:
                continue
            if reached == depth or len(found) + child.is_variable > count or len(seen) > _LOOKS_AT * count:
                cut_by, level = "depth" if reached == depth else "count", []
                break
            seen.add(child.node)
            level.append(child)
            found += [child] * child.is_variable
    variables = describe(session, [each.node for each in found])
    return [
        Leaf(at.node.to_string(), at.path, each) for at, each in zip(found, variables, strict=True)
    ], cut_by


def _root(session: Session, start: str | None) -> _Branch:
    if start is None:
        return _Branch(ua.NodeId(ua.ObjectIds.ObjectsFolder), (), False)
    node = session.node(start)
    kind, name = session.look_up([(node, ua.AttributeIds.NodeClass), (node, ua.AttributeIds.BrowseName)])
    if not (is_good(kind.StatusCode) and kind.Value and name.Value):
        raise SettingError(f"the server has no node {start}; begin with no node, to see those that it has")
    path = (getattr(name.Value.Value, "Name", None) or "",)
    return _Branch(node, path, kind.Value.Value == ua.NodeClass.Variable)


def _children(session: Session, parents: list[_Branch], most: int) -> Iterator[_Branch]:
    """Less the server's own diagnostics, a variable's properties, and nodes on other servers."""
    lists = session.children([each.node for each in parents], ua.ObjectIds.HierarchicalReferences, most)
    for parent, references in zip(parents, lists, strict=True):
        for each in references:
            node, is_variable = each.NodeId, each.NodeClass == ua.NodeClass.Variable
            is_foreign = getattr(node, "ServerIndex", None) or getattr(node, "NamespaceUri", None)
            is_property = parent.is_variable and each.ReferenceTypeId == ua.NodeId(ua.ObjectIds.HasProperty)
            is_standard = node.NamespaceIndex == 0 and not parent.path
            if not (is_foreign or is_property or is_standard) and (
                is_variable or each.NodeClass == ua.NodeClass.Object
            ):
                plain = ua.NodeId(node.Identifier, node.NamespaceIndex)
                yield _Branch(plain, (*parent.path, each.BrowseName.Name or ""), is_variable)
