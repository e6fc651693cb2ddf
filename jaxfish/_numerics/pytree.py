"""Frozen dataclasses that JAX can look into: numbers are leaves, and only structure is static."""

import dataclasses
from collections.abc import Iterable
from typing import Any, Self, TypeAlias, dataclass_transform

import jax

AnyTree: TypeAlias = Any  # an array, a `Pytree`, or tuples, lists and dictionaries of those


def static(**options: Any) -> Any:
    """Mark a field as structure. A kernel is compiled again when such a field changes.

    The options are those of `dataclasses.field`.
    """
    return dataclasses.field(metadata={"static": True}, **options)


@dataclass_transform(
    frozen_default=True, eq_default=False, field_specifiers=(static, dataclasses.field)
)
class Pytree:
    """A base class that makes each subclass a frozen dataclass and registers it with JAX.

    A subclass checks its input in `__init__` or `__post_init__`. JAX rebuilds it without those
    checks, since its leaves may then be tracers or placeholders.

    `_set` and `_replace` are the protocol of every pytree, and code in any package may call them.
    As on a `NamedTuple`, their underscore only keeps them apart from the fields, and out of the
    public names of a public subclass.
    """

    def __init_subclass__(cls) -> None:
        has_init = "__init__" in vars(cls)
        has_repr = hasattr(cls, "_summary")  # it is `Displayed`
        dataclasses.dataclass(frozen=True, eq=False, init=not has_init, repr=not has_repr)(cls)
        _register(cls)

    def _set(self, **fields: object) -> None:
        """Fill in fields from `__init__` or `__post_init__`. After that, use `_replace`."""
        vars(self).update(fields)

    def _replace(self, **fields: object) -> Self:
        """A copy with some fields changed. It is not checked again, so it may hold tracers."""
        tree = object.__new__(type(self))
        vars(tree).update(vars(self), **fields)
        return tree


def _register(cls: type) -> None:
    """Tell JAX how to take a dataclass apart, and how to rebuild it without `__init__`."""
    fields = dataclasses.fields(cls)
    static_names = [field.name for field in fields if field.metadata.get("static")]
    data_names = [field.name for field in fields if field.name not in static_names]

    def flatten(tree: Pytree) -> tuple[list[object], tuple[object, ...]]:
        children = [getattr(tree, name) for name in data_names]
        structure = tuple(getattr(tree, name) for name in static_names)
        return children, structure

    def flatten_with_keys(tree: Pytree) -> tuple[list[tuple], tuple[object, ...]]:
        children, structure = flatten(tree)
        keys = map(jax.tree_util.GetAttrKey, data_names)
        return list(zip(keys, children, strict=True)), structure

    def unflatten(structure: tuple[object, ...], children: Iterable[object]) -> Pytree:
        tree: Pytree = object.__new__(cls)
        vars(tree).update(zip(static_names + data_names, (*structure, *children), strict=True))
        return tree

    jax.tree_util.register_pytree_with_keys(cls, flatten_with_keys, unflatten, flatten)
