"""Parses R's serialization, which "R Internals" describes under "Serialization Formats".

Each object begins with an integer of flags, whose lowest byte is its type. Nothing says how long an
object is, so functions and byte code must be walked through too. They are then dropped.

Objects nest more deeply than Python's calls may. So a method that needs an inner object does not
call for it: it yields the task of reading it, and `_run` sends back the result.
"""

from collections.abc import Generator
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._io.r_data.streams import DamagedData, Stream
from jaxfish._io.r_data.values import NULL, RValue, text_vector

_Task: TypeAlias = Generator["_Task", Any, RValue]


class _Type(IntEnum):
    SYMBOL = 1
    PAIRLIST = 2
    CLOSURE = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILTIN = 8
    STRING = 9
    LOGICALS = 10
    INTEGERS = 13
    DOUBLES = 14
    COMPLEX = 15
    STRINGS = 16
    DOTS = 17
    LIST = 19
    EXPRESSIONS = 20
    BYTE_CODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    COMPACT = 238  # R calls it ALTREP
    PAIRLIST_WITH_ATTRIBUTES = 239  # this and the next three occur only in byte code
    CALL_WITH_ATTRIBUTES = 240
    REPEATED_CALL = 243
    FIRST_OF_REPEATED_CALL = 244
    PERSISTENT = 247
    PACKAGE = 248
    NAMESPACE = 249
    REFERENCE = 255


_WITHOUT_CONTENT = {241, 242, 250, 251, 252, 253, 254}  # NULL, and R's own environments and marks
_LINKED = {_Type.PAIRLIST, _Type.CLOSURE, _Type.PROMISE, _Type.CALL, _Type.DOTS}
_KNOWN_BY_NAME = {_Type.PERSISTENT, _Type.PACKAGE, _Type.NAMESPACE}
_CODE_WITH_ATTRIBUTES = {_Type.PAIRLIST_WITH_ATTRIBUTES, _Type.CALL_WITH_ATTRIBUTES}
_CODE_LINKS = {_Type.PAIRLIST, _Type.CALL, _Type.FIRST_OF_REPEATED_CALL, *_CODE_WITH_ATTRIBUTES}

_TYPE_BITS = 0xFF
_HAS_ATTRIBUTES = 1 << 9
_HAS_NAME = 1 << 10
_DEEPEST = 50_000  # tasks within tasks, which is more than R itself can read


def parse(stream: Stream) -> RValue:
    """Read the header and then the one object. That of a workspace is a list of its objects."""
    version = stream.integer()
    if version not in (2, 3):
        raise DamagedData(f"it has the format version {version}, and 2 and 3 are known")
    stream.integers(2)  # the versions of R that wrote it and that can read it
    if version == 3:
        stream.string(stream.integer())  # the name of the writer's encoding
    return _run(_Parser(stream).read_object())


def _run(outermost: _Task) -> RValue:
    """Carry out a task, and on the way each that it yields."""
    tasks = [outermost]
    result = None
    while True:
        try:
            tasks.append(tasks[-1].send(result))
            result = None
        except StopIteration as finished:
            tasks.pop()
            result = finished.value
            if not tasks:
                return result
        if len(tasks) > _DEEPEST:
            raise DamagedData("its objects nest too deeply")


class _Parser:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._referable: list[RValue] = []  # symbols and environments are written only once
        self._object_count = 0

    def read_object(self, flags: int | None = None) -> _Task:
        """Read any object. `flags` is given if they have been read already."""
        if flags is None:
            flags = self._stream.integer()
        self._count(1)
        kind = flags & _TYPE_BITS
        if kind in _WITHOUT_CONTENT:
            return NULL
        if kind == _Type.REFERENCE:
            return self._referred(flags >> 8 or self._stream.integer())
        if kind == _Type.SYMBOL:
            return self._remember(RValue("symbol", [self._string()]))
        if kind in _KNOWN_BY_NAME:
            self._stream.integer()
            self._strings()
            return self._remember(NULL)
        if kind in _LINKED:
            return (yield from self._linked_list(flags))
        if kind == _Type.ENVIRONMENT:
            return (yield from self._environment())
        if kind == _Type.COMPACT:
            return (yield from self._compact_vector())
        value = yield from self._without_attributes(kind)
        if flags & _HAS_ATTRIBUTES:
            value.attributes = (yield self.read_object()).members
        return value

    def _without_attributes(self, kind: int) -> _Task:
        """Read an object of one of the types whose attributes come last."""
        stream = self._stream
        match kind:
            case _Type.DOUBLES:
                return RValue("numbers", stream.doubles(self._length()))
            case _Type.INTEGERS | _Type.LOGICALS:
                return RValue("numbers", stream.integers(self._length()))
            case _Type.STRINGS:
                return text_vector(self._strings())
            case _Type.LIST | _Type.EXPRESSIONS:
                items = []
                for _ in range(self._length()):
                    item = yield self.read_object()
                    items.append(item)
                return RValue("list", items)
            case _Type.S4:
                return RValue("S4")
            case _Type.COMPLEX:
                stream.doubles(2 * self._length())
            case _Type.RAW:
                stream.skip_bytes(self._length())
            case _Type.SPECIAL | _Type.BUILTIN | _Type.STRING:
                self._characters()
            case _Type.POINTER:
                self._remember(NULL)
                yield self.read_object()  # what it protects
                yield self.read_object()  # its tag
            case _Type.WEAK_REFERENCE:
                self._remember(NULL)
            case _Type.BYTE_CODE:
                stream.integer()  # the number of calls that it repeats
                yield self._skip_byte_code()
            case _:
                raise DamagedData(f"it has an object of the unknown type {kind}")
        return RValue("other")

    def _linked_list(self, flags: int) -> _Task:
        """Read a chain of links, each with a value. Only a pairlist is data; the rest is code."""
        is_data = flags & _TYPE_BITS == _Type.PAIRLIST
        names: list[bytes | None] = []
        items = []
        while flags & _TYPE_BITS in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                yield self.read_object()
            name = (yield self.read_object()) if flags & _HAS_NAME else NULL
            names.append(name.content[0] if name.kind == "symbol" else None)
            items.append((yield self.read_object()))
            flags = self._stream.integer()
        yield self.read_object(flags)  # the end of the chain, which as a rule is NULL
        return RValue("list", items, {"names": text_vector(names)}) if is_data else NULL

    def _environment(self) -> _Task:
        """Read an environment as a list of its variables, which may refer back to it."""
        environment = self._remember(RValue("list"))
        self._stream.integer()  # whether it is locked
        yield self.read_object()  # the environment around it
        frame = yield self.read_object()
        hash_table = yield self.read_object()
        yield self.read_object()  # its attributes
        variables: dict[str, RValue] = {}
        for chain in (frame, *hash_table.items):
            self._count(len(chain))
            variables |= chain.members
        filled = RValue.list_of(variables)
        environment.content = filled.content
        environment.attributes = filled.attributes
        return environment

    def _compact_vector(self) -> _Task:
        """Read a vector that R keeps in another form, such as 1:n by its ends."""
        description = yield self.read_object()
        state = yield self.read_object()
        attributes = yield self.read_object()
        form = "".join(description.items[0].texts) if description.items else ""
        if form in ("compact_intseq", "compact_realseq"):
            return RValue("numbers", _sequence(state), attributes.members)
        # The first keeps numbers that stand for their text, and the others wrap a plain vector.
        if (form == "deferred_string" or form.startswith("wrap_")) and state.items:
            inner = state.items[0]
            return RValue(inner.kind, inner.content, attributes.members)
        return NULL

    def _skip_byte_code(self) -> _Task:
        yield self.read_object()  # the instructions
        for _ in range(self._stream.integer()):  # the constants
            kind = self._stream.integer()
            self._count(1)
            yield self._skip_byte_code() if kind == _Type.BYTE_CODE else self._skip_constant(kind)
        return NULL

    def _skip_constant(self, kind: int) -> _Task:
        """Walk through a constant of byte code, in which calls have a form of their own."""
        while kind in _CODE_LINKS:
            if kind == _Type.FIRST_OF_REPEATED_CALL:
                self._stream.integer()  # its number
                kind = self._stream.integer()
            if kind in _CODE_WITH_ATTRIBUTES:
                yield self.read_object()
            yield self.read_object()  # the link's name
            yield self._skip_constant(self._stream.integer())  # its value
            kind = self._stream.integer()  # that of the next link
        if kind == _Type.REPEATED_CALL:
            self._stream.integer()
        else:
            yield self.read_object()
        return NULL

    def _length(self) -> int:
        length = self._stream.integer()
        if length < 0:  # R's mark of more than 2**31 elements, which no allowed file has room for
            raise DamagedData("a vector has an impossible length")
        return length

    def _strings(self) -> list[bytes | None]:
        length = self._length()
        self._count(length)
        return [self._string() for _ in range(length)]

    def _string(self) -> bytes | None:
        if self._stream.integer() & _TYPE_BITS != _Type.STRING:
            raise DamagedData("a string is missing")
        return self._characters()

    def _characters(self) -> bytes | None:
        length = self._stream.integer()
        return None if length == -1 else self._stream.string(length)

    def _remember(self, value: RValue) -> RValue:
        self._referable.append(value)
        return value

    def _referred(self, number: int) -> RValue:
        if not 1 <= number <= len(self._referable):
            raise DamagedData("it refers to an object that it does not have")
        return self._referable[number - 1]

    def _count(self, objects: int) -> None:
        self._object_count += objects
        if self._object_count > limits.R_OBJECTS:
            raise InputError(
                f"has more than {limits.R_OBJECTS:,} objects and strings, or is damaged; "
                "save the assessment alone with saveRDS"
            )


def _sequence(state: RValue) -> range:
    """Give the whole numbers of a sequence from its length, its start and its step."""
    numbers = state.numbers if len(state) == 3 else np.empty(0)
    if len(numbers) != 3 or not np.all(np.abs(numbers) <= 2**53) or abs(numbers[2]) != 1:
        raise DamagedData("a sequence has no length, start or step")
    length, start, step = map(int, numbers)
    return range(start, start + step * length, step)
