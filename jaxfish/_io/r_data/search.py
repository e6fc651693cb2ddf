"""Walks over the objects of a file, also those inside lists, and names each as R would."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from jaxfish._io.r_data.values import RValue

_DEEPEST = 20  # lists within lists that are looked into
_LONGEST_NAME = 200
_MOST_LISTED = 30
_NAME_IN_BRACKETS = re.compile(r"""\[\[\s*(["'])(.*?)\1\s*\]\]""")


@dataclass(frozen=True)
class NamedObject:
    """An object, and the way to it in R: `fits$base`, `runs[[2]]` or `model@stock`."""

    name: str
    value: RValue
    depth: int = 0

    def inner_objects(self) -> Iterator["NamedObject"]:
        """Yield those elements of a list, or slots of an S4 object, that may hold others."""
        for step, value in self._steps():
            if value.kind in ("list", "S4"):
                yield NamedObject(self.name + step, value, self.depth + 1)

    def _steps(self) -> Iterator[tuple[str, RValue]]:
        if self.value.kind == "S4":
            for slot, value in self.value.attributes.items():
                yield f"@{slot[:_LONGEST_NAME]}", value
        names = self.value.names
        used = {""}
        for position, value in enumerate(self.value.items):
            name = names[position][:_LONGEST_NAME] if position < len(names) else ""
            yield (f"[[{position + 1}]]" if name in used else f"${name}"), value
            used.add(name)


def find_objects(
    objects: Mapping[str, RValue], is_wanted: Callable[[RValue], bool]
) -> list[NamedObject]:
    """Find the wanted objects, the outermost first. What lies inside one of them is not sought."""
    waiting = deque(NamedObject(name[:_LONGEST_NAME], value) for name, value in objects.items())
    seen = set()  # an environment may hold itself
    found = []
    while waiting:
        current = waiting.popleft()
        if id(current.value) in seen:
            continue
        seen.add(id(current.value))
        if is_wanted(current.value):
            found.append(current)
        elif current.depth < _DEEPEST:
            waiting.extend(current.inner_objects())
    return found


def choose_named(
    found: list[NamedObject], name: str, *, or_inside: bool = True
) -> list[NamedObject]:
    """Give the objects that a user's name stands for.

    It is an object's whole name, or else the end of it. With `or_inside` it may be that of a list
    around the objects. `a[["b"]]` is the same as `a$b`.
    """
    name = re.escape(_NAME_IN_BRACKETS.sub(r"$\2", name.strip()).replace("`", ""))
    patterns = [rf"^{name}$", rf"[$@]{name}$"]
    if or_inside:
        patterns.append(rf"(?:^|[$@]){name}[$@\[]")
    for pattern in patterns:
        named = [each for each in found if re.search(pattern, each.name)]
        if named:
            return named
    return []


def list_names(found: list[NamedObject]) -> str:
    """Name the objects in a message."""
    names = ", ".join(each.name for each in found[:_MOST_LISTED])
    return (
        names if len(found) <= _MOST_LISTED else f"{names} and {len(found) - _MOST_LISTED:,} more"
    )
