"""Reads the objects in an .rda or .rds file.

The file is only parsed: R is not needed, and functions in it are passed over.
"""

import bz2
import gzip
import io
import lzma
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._io.sheets.cells import Sheet, sheet_from_grid
from jaxfish._io.text import check_expanded_size, first_bytes, read_bytes

_Node: TypeAlias = Any  # of the tree that rdata parses; the value's type depends on the node's kind

_OPENER_BY_SIGNATURE: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_RDA_SIGNATURES = (b"RDX2\n", b"RDX3\n", b"RDA2", b"RDA3")  # a workspace of named objects
_RDS_SIGNATURES = (b"X\n\0\0", b"A\n2\n", b"A\n3\n")  # one object
_BYTES_PER_ELEMENT = 32  # of a vector, once it is a Python list


@dataclass(frozen=True)
class RValue:
    """An R object, which is unpacked only as far as it is looked into."""

    node: _Node

    @classmethod
    def from_node(cls, node: _Node) -> "RValue":
        """Wrap a node, or the node that it refers to."""
        return cls(node.referenced_object or node)

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        """Its R attributes, such as `names` and `dim`."""
        if self.node.attributes is None:
            return {}
        return RValue.from_node(self.node.attributes).members

    @cached_property
    def members(self) -> dict[str, "RValue"]:
        """The members of a named list, a data frame or a workspace. Anything else has none."""
        if _kind(self.node) == "VEC" and "names" in self.attributes:
            return dict(zip(self.attributes["names"].values, self.values, strict=False))
        # A workspace, or a set of attributes, is a linked list with a name at each link.
        members = {}
        link = self.node
        while _kind(link) == "LIST" and link.tag is not None:
            symbol = RValue.from_node(link.tag).node
            name = _decode(symbol.value.value)
            members[name] = RValue.from_node(link.value[0])
            link = link.value[1]
        return members

    @cached_property
    def values(self) -> list[Any]:
        """The elements of a vector or a list. NA is None or NaN, and a factor gives its labels."""
        kind = _kind(self.node)
        if kind == "STR":
            return [_decode(item.value) for item in self.node.value]
        if kind == "VEC":
            return [RValue.from_node(item) for item in self.node.value]
        values = np.ma.asarray(self.node.value).tolist() if kind in ("REAL", "INT", "LGL") else []
        if "levels" not in self.attributes:
            return values
        label_by_code = dict(enumerate(self.attributes["levels"].values, start=1))
        return [label_by_code.get(code) for code in values]

    @property
    def is_data_frame(self) -> bool:
        return "row.names" in self.attributes


def is_r_data(path: Path) -> bool:
    """Tell whether a file begins as R data does, or is compressed in one of the ways of R."""
    return first_bytes(path).startswith((*_OPENER_BY_SIGNATURE, *_RDA_SIGNATURES, *_RDS_SIGNATURES))


def read_r_objects(path: Path, object_name: str | None) -> dict[str, RValue]:
    """Read the object of this name, or all objects if no name is given.

    The one object of an .rds file goes by the name of the file.
    """
    content = _decompress(read_bytes(path), path)
    if content.startswith(_RDA_SIGNATURES):
        objects = _parse(content, ".rda", path).members
    elif content.startswith(_RDS_SIGNATURES):
        objects = {path.stem: _parse(content, ".rds", path)}
    else:
        raise InputError("found a compressed file that is not R data; unpack it first", source=path)
    if object_name is None:
        return objects
    return {object_name: objects[checks.choice(object_name, "object", objects)]}


def data_frames_as_sheets(path: Path, objects: Mapping[str, RValue]) -> list[Sheet]:
    """Make a sheet of each data frame among a file's objects. Refuse a file that has none."""
    sheets = []
    for name, value in objects.items():
        if value.is_data_frame:
            header = list(value.members)
            columns = [column.values for column in value.members.values()]
            rows = zip(*columns, strict=False)
            sheets.append(sheet_from_grid([header, *rows], f"{path}, {name}"))
    if not sheets:
        found = ", ".join(objects) or "nothing"
        raise InputError(f"found {found}; expected a vpa object or a data frame", source=path)
    return sheets


def _kind(node: _Node) -> str:
    """Name a node's type as R's source does, less the SXP: VEC is a list, and LIST a pairlist."""
    return node.info.type.name


def _decode(content: bytes | None) -> str:
    if content is None:
        return ""
    try:
        return content.decode()
    except UnicodeDecodeError:  # saved by an older R on Japanese Windows
        return content.decode("cp932", errors="replace")


def _decompress(content: bytes, path: Path) -> bytes:
    """Unpack content if it is compressed, but no further than the size that a file may have."""
    for signature, opener in _OPENER_BY_SIGNATURE.items():
        if content.startswith(signature):
            try:
                unpacked = opener(io.BytesIO(content)).read(limits.FILE_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"is damaged or incomplete ({error})", source=path) from None
            check_expanded_size(len(unpacked), path)
            return unpacked
    return content


def _parse(content: bytes, extension: str, path: Path) -> RValue:
    """Parse unpacked R data, and give the object at its top."""
    from rdata import parser

    # R stores 1:n by its ends alone, so a few bytes may stand for more than the memory holds.
    expanded_bytes = 0

    def expand_sequence(construct: Callable[[_Node], object], state: _Node) -> object:
        nonlocal expanded_bytes
        length = int(state.value[0])
        expanded_bytes += _BYTES_PER_ELEMENT * length
        check_expanded_size(expanded_bytes, path)
        return construct(state)

    constructors: dict[bytes, Any] = dict(parser.DEFAULT_ALTREP_MAP)
    for name, construct in parser.DEFAULT_ALTREP_MAP.items():
        if b"compact" in name:
            constructors[name] = partial(expand_sequence, construct)

    # rdata gives this warning for objects that are no data.
    warnings.filterwarnings("ignore", "Tag not implemented", module="rdata")
    try:
        tree = parser.parse_data(content, extension=extension, altrep_constructor_dict=constructors)
    except InputError:
        raise
    except Exception as error:  # the parser has no error of its own
        raise InputError(
            f"cannot be read as R data ({type(error).__name__}); "
            "save the vpa object alone with saveRDS",
            source=path,
        ) from error
    return RValue.from_node(tree.object)
