"""Named arrays as bytes, and fingerprints of pytrees. Nothing here is a pickle."""

import hashlib
import json
import math
import re
from collections.abc import Sequence
from typing import TypeAlias

import jax
import numpy as np

Arrays: TypeAlias = dict[str, np.ndarray]

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def pack(items: Sequence[Arrays | None]) -> bytes:
    """Write a line of JSON with each array's name, type and shape, and then the arrays' bytes."""
    headers: list[dict | None] = []
    bodies = []
    for item in items:
        if item is None:
            headers.append(None)
        else:
            headers.append({name: (array.dtype.str, array.shape) for name, array in item.items()})
            bodies += [array.tobytes() for array in item.values()]
    return b"".join([json.dumps(headers).encode(), b"\n", *bodies])


def unpack(content: bytes) -> list[Arrays | None]:
    """The reverse of `pack`."""
    offset = content.index(b"\n") + 1
    headers = json.loads(content[:offset])
    items: list[Arrays | None] = []
    for header in headers:
        if header is None:
            items.append(None)
            continue
        arrays = {}
        for name, (dtype, shape) in header.items():
            flat = np.frombuffer(content, dtype, math.prod(shape), offset)
            arrays[name] = flat.reshape(shape).copy()
            offset += flat.nbytes
        items.append(arrays)
    return items


def describe(value: object) -> str:
    """A `repr` that is the same in every process: a function goes by its name, not its address."""
    return _ADDRESS.sub("", repr(value))


def fingerprint(tree: object) -> str:
    """The SHA-256 of a pytree's structure and of all its numbers."""
    leaves, structure = jax.tree.flatten(tree)
    digest = hashlib.sha256(describe(structure).encode())
    for array in map(np.asarray, leaves):
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
