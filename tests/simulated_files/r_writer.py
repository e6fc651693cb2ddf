"""Writes Python values as R's `save` and `saveRDS` would, with what the package rdata lacks.

A dict is a named list, a list is one without names, and a tuple of strings is a character vector.
"""

import gzip
import struct
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

SYMBOL, PAIRLIST, STRING, DOUBLES, STRINGS, LIST, S4, NULL = 1, 2, 9, 14, 16, 19, 25, 254
HAS_ATTRIBUTES = 1 << 9
HAS_NAME = 1 << 10


@dataclass
class Attributed:
    """A value with attributes. Those of None are the slots of an S4 object."""

    value: object
    attributes: dict = field(default_factory=dict)


def array(values, labels=None, **attributes):
    """An array. `labels` are those of each axis, in a list or by the names of the axes."""
    values = np.asarray(values, float)
    attributes["dim"] = values.shape
    if isinstance(labels, dict):
        attributes["dimnames"] = {axis: texts(each) for axis, each in labels.items()}
    elif labels is not None:
        attributes["dimnames"] = [texts(each) for each in labels]
    return Attributed(values.ravel(order="F"), attributes)


def matrix(table):
    return array(table, [table.index, table.columns])


def data_frame(table):
    columns = [table[name].to_numpy() for name in table]
    attributes = {"names": texts(table.columns), "row.names": texts(table.index)}
    return Attributed(columns, attributes | {"class": ("data.frame",)})


def named_numbers(names, values):
    return Attributed(np.array(values, float), {"names": texts(names)})


def texts(values):
    return tuple(map(str, values))


def save(path, **objects):
    """Write a workspace."""
    path.write_bytes(gzip.compress(b"RDX2\n" + header() + pairlist(objects), 1))
    return path


def save_rds(path, value):
    path.write_bytes(gzip.compress(header() + serialized(value), 1))
    return path


def header():
    return b"X\n" + integers(2, 0x040400, 0x020300)


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def serialized(value):
    if value is None:
        return integers(NULL)
    if isinstance(value, pd.DataFrame):
        value = matrix(value)
    if isinstance(value, dict):
        value = Attributed(list(value.values()), {"names": texts(value)})
    if not isinstance(value, Attributed):
        value = Attributed(value)
    kind, content = kind_and_content(value.value)
    if not value.attributes:
        return integers(kind) + content
    return integers(kind | HAS_ATTRIBUTES) + content + pairlist(value.attributes)


def kind_and_content(value):
    if value is None:
        return S4, b""
    if isinstance(value, list):
        return LIST, integers(len(value)) + b"".join(map(serialized, value))
    if isinstance(value, tuple) and all(isinstance(item, str) for item in value):
        return STRINGS, integers(len(value)) + b"".join(map(string, value))
    numbers = np.asarray(value, ">f8").ravel()
    return DOUBLES, integers(len(numbers)) + numbers.tobytes()


def string(text):
    content = text.encode()
    return integers(STRING, len(content)) + content


def pairlist(members):
    links = [
        integers(PAIRLIST | HAS_NAME, SYMBOL) + string(name) + serialized(value)
        for name, value in members.items()
    ]
    return b"".join(links) + integers(NULL)
