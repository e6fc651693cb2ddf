"""Named arrays as bytes, and fingerprints of pytrees. Nothing here is a pickle."""

import hashlib
import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import jax
import numpy as np

Arrays: TypeAlias = dict[str, np.ndarray]


def pack(items: Sequence[Mapping[str, np.ndarray] | None]) -> bytes:
    heads = [
        None if item is None else {name: (array.dtype.str, array.shape) for name, array in item.items()}
        for item in items
    ]
    bodies = (array.tobytes() for item in items for array in (item or {}).values())
    return b"".join([json.dumps(heads).encode(), b"\n", *bodies])


def unpack(content: bytes) -> list[Any]:
    start = content.index(b"\n") + 1
    items = json.loads(content[:start])
    for item in items:
        for name, (dtype, shape) in (item or {}).items():
            item[name] = np.frombuffer(content, dtype, math.prod(shape), start).reshape(shape).copy()
            start += item[name].nbytes
    return items


def describe(structure: Any) -> str:
    """The same in every process: a function goes by its name, not by its address."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(structure))


def fingerprint(tree: Any) -> str:
    leaves, structure = jax.tree.flatten(tree)
    digest = hashlib.sha256(describe(structure).encode())
    for array in map(np.asarray, leaves):
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
