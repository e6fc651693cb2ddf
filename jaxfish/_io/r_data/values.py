"""An R object, as it was read from a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, cast

import numpy as np

from jaxfish._base.errors import InputError
from jaxfish._io.text import check_expanded_size

Kind: TypeAlias = Literal["numbers", "text", "list", "symbol", "S4", "other"]

MISSING_INTEGER = -(2**31)
BYTES_PER_ELEMENT = 32  # of a vector, once it is a Python list


@dataclass(eq=False, repr=False, slots=True)
class RValue:
    """An R object. As in R, whatever it lacks is NULL or empty, so a lookup never fails.

    Attributes:
        kind: "list" stands for pairlists and environments too, and "other" for all that is no data.
        content: Its elements. Those of "numbers" are an array, or a range that R stored by its
            ends. Those of "text" and "symbol" are bytes, and those of "list" are objects.
        attributes: Such as `names` and `dim`. They are also the slots of an S4 object.
    """

    kind: Kind
    content: Sequence[Any] | np.ndarray = ()
    attributes: Mapping[str, "RValue"] = field(default_factory=dict)

    @classmethod
    def list_of(cls, members: Mapping[str, "RValue"]) -> "RValue":
        names = text_vector([name.encode() for name in members])
        return cls("list", list(members.values()), {"names": names})

    def __len__(self) -> int:
        return len(self.content)

    def member(self, *names: str) -> "RValue":
        """Look into nested lists: `member("a", "b")` is R's `x$a$b`."""
        value = self
        for name in names:
            value = value.members.get(name, NULL)
        return value

    def attribute(self, name: str) -> "RValue":
        return self.attributes.get(name, NULL)

    @property
    def items(self) -> Sequence["RValue"]:
        """The elements of a list."""
        return cast(Sequence[RValue], self.content) if self.kind == "list" else []

    @property
    def names(self) -> list[str]:
        return self.attribute("names").texts

    @property
    def members(self) -> dict[str, "RValue"]:
        """The elements of a list, by name."""
        if self.kind != "list":
            return {}
        return dict(zip(self.names, self.items, strict=False))

    @property
    def numbers(self) -> np.ndarray:
        """The elements of a numeric or logical vector as floats, with NaN for NA."""
        if self.kind != "numbers":
            return np.empty(0)
        if isinstance(self.content, range):
            check_expanded_size(BYTES_PER_ELEMENT * len(self))
        stored = np.asarray(self.content)
        is_missing = stored == MISSING_INTEGER if stored.dtype.kind == "i" else np.isnan(stored)
        return np.where(is_missing, np.nan, stored)  # R's own NA would make NumPy warn

    @property
    def texts(self) -> list[str]:
        """The elements of a character vector or of numbers, as text. NA is empty."""
        if self.kind in ("text", "symbol"):
            return [_decode(item) for item in self.content]
        check_expanded_size(BYTES_PER_ELEMENT * len(self))
        numbers = self.numbers.tolist()
        return ["" if number != number else repr(number).removesuffix(".0") for number in numbers]

    @property
    def cells(self) -> list[Any]:
        """The elements of a vector as a table shows them: a factor gives its labels."""
        if self.kind != "numbers":
            return [text or None for text in self.texts]
        check_expanded_size(BYTES_PER_ELEMENT * len(self))
        numbers = self.numbers.tolist()
        if "levels" not in self.attributes:
            return numbers
        label_by_code = dict(enumerate(self.attribute("levels").texts, start=1))
        return [label_by_code.get(code) for code in numbers]

    @property
    def first_number(self) -> float | None:
        """The first element, if that is a finite number."""
        if self.kind != "numbers":
            return None
        first = RValue("numbers", self.content[:1]).numbers
        return float(first[0]) if len(first) and np.isfinite(first[0]) else None

    @property
    def is_data_frame(self) -> bool:
        return self.kind == "list" and "row.names" in self.attributes

    @property
    def axis_labels(self) -> list[list[str]]:
        """The `dimnames` of a matrix or an array."""
        return [axis.texts for axis in self.attribute("dimnames").items]

    def as_array(self, axes: range, place: str) -> np.ndarray:
        """Give a numeric matrix or array in its shape. `axes` is how many it may have."""
        shape = self.attribute("dim").numbers
        is_whole = len(shape) in axes and np.all((shape >= 1) & (shape <= len(self)))
        if self.kind != "numbers" or not is_whole or np.prod(shape.astype(int)) != len(self):
            expected = "a matrix" if axes[0] == 2 else f"an array with {axes[0]} axes"
            raise InputError(f"expected {expected} of numbers", source=place)
        return self.numbers.reshape(shape.astype(int), order="F")


NULL = RValue("other")


def text_vector(items: Sequence[bytes | None]) -> RValue:
    return RValue("text", items)


def have_same_data(one: RValue, other: RValue) -> bool:
    """Tell whether one object is a copy of the other. Functions are not compared."""
    waiting = [(one, other)]
    seen = set()  # an environment may hold itself
    while waiting:
        left, right = waiting.pop()
        if left is right or (id(left), id(right)) in seen:
            continue
        seen.add((id(left), id(right)))
        if _outline(left) != _outline(right) or not _have_same_elements(left, right):
            return False
        waiting += zip(left.items, right.items, strict=True)
        waiting += [(value, right.attributes[name]) for name, value in left.attributes.items()]
    return True


def _outline(value: RValue) -> tuple[object, ...]:
    return value.kind, len(value), set(value.attributes)


def _have_same_elements(left: RValue, right: RValue) -> bool:
    if left.kind == "list":
        return True
    if isinstance(left.content, np.ndarray) or isinstance(right.content, np.ndarray):
        return np.array_equal(left.numbers, right.numbers, equal_nan=True)
    return left.content == right.content


def _decode(content: bytes | None) -> str:
    if content is None:
        return ""
    try:
        return content.decode()
    except UnicodeDecodeError:  # saved by an older R on Japanese Windows
        return content.decode("cp932", errors="replace")
