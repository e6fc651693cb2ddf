"""The data in an .rda or .rds file. It is only parsed: R is not needed, and functions in it are passed over."""

import bz2
import gzip
import io
import lzma
import warnings
import zlib
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._io.text import check_expanded, read_bytes

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_WORKSPACES, _OBJECTS = (b"RDX2\n", b"RDX3\n", b"RDA2", b"RDA3"), (b"X\n\0\0", b"A\n2\n", b"A\n3\n")
SIGNATURES = (*_OPENERS, *_WORKSPACES, *_OBJECTS)


@dataclass(frozen=True)
class RValue:
    """An R object, which is unpacked only as far as it is looked into."""

    node: Any  # of rdata's tree

    @classmethod
    def of(cls, node: Any) -> "RValue":
        return cls(node.referenced_object or node)

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        return {} if self.node.attributes is None else RValue.of(self.node.attributes).members

    @cached_property
    def members(self) -> dict[str, "RValue"]:
        """Of a named list, a data frame or a workspace. Anything else has none."""
        node, members = self.node, {}
        if node.info.type.name == "VEC" and "names" in self.attributes:
            return dict(zip(self.attributes["names"].values, self.values, strict=False))
        while node.info.type.name == "LIST" and node.tag is not None:
            members[_text(RValue.of(node.tag).node.value.value)], node = RValue.of(node.value[0]), node.value[1]
        return members

    @cached_property
    def values(self) -> list[Any]:
        """Of a vector or a list. NA is None or NaN, and a factor gives its labels."""
        kind, value = self.node.info.type.name, self.node.value
        if kind in ("STR", "VEC"):
            return [_text(item.value) if kind == "STR" else RValue.of(item) for item in value]
        values = np.ma.asarray(value).tolist() if kind in ("REAL", "INT", "LGL") else []
        levels = dict(enumerate(self.attributes["levels"].values, start=1)) if "levels" in self.attributes else None
        return values if levels is None else [levels.get(code) for code in values]


def _text(content: bytes | None) -> str:
    try:
        return (content or b"").decode()
    except UnicodeDecodeError:  # saved by an older R on Japanese Windows
        return (content or b"").decode("cp932", errors="replace")


def read_r_objects(path: Path) -> dict[str, RValue]:
    """By their names. The one object of an .rds file has the file's."""
    from rdata import parser

    content, expanded = _decompressed(read_bytes(path), path), 0
    if not content.startswith((*_WORKSPACES, *_OBJECTS)):
        raise InputError("found a compressed file that is not R data; unpack it first", source=path)

    def sequence(construct: Any, state: Any) -> Any:  # R stores 1:n as its ends
        nonlocal expanded
        check_expanded(expanded := expanded + 32 * int(state.value[0]), path)
        return construct(state)

    compact = {name: partial(sequence, f) for name, f in parser.DEFAULT_ALTREP_MAP.items() if b"compact" in name}
    constructors: dict[bytes, Any] = {**parser.DEFAULT_ALTREP_MAP, **compact}
    extension = ".rda" if content.startswith(_WORKSPACES) else ".rds"
    warnings.filterwarnings("ignore", "Tag not implemented", module="rdata")  # of objects that are no data
    try:
        parsed = parser.parse_data(content, extension=extension, altrep_constructor_dict=constructors)
    except InputError:
        raise
    except Exception as error:  # the parser has no error of its own
        advice = "save the vpa object alone with saveRDS"
        raise InputError(f"cannot be read as R data ({type(error).__name__}); {advice}", source=path) from error
    top = RValue.of(parsed.object)
    return top.members if content.startswith(_WORKSPACES) else {path.stem: top}


def _decompressed(content: bytes, path: Path) -> bytes:
    for signature, opener in _OPENERS.items():
        if content.startswith(signature):
            try:
                content = opener(io.BytesIO(content)).read(limits.FILE_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"is damaged or incomplete ({error})", source=path) from None
            check_expanded(len(content), path)
            break
    return content
