"""Frozen dataclasses that JAX can look into: numbers are leaves, and only structure is static."""

import dataclasses
from collections.abc import Iterable
from typing import Any, Self, dataclass_transform

import jax


def static(**options: Any) -> Any:
    """Mark a field as structure. A kernel is compiled again when it changes."""
    return dataclasses.field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static, dataclasses.field))
class Pytree:
    """A subclass checks its input in `__init__` or `__post_init__`; JAX and `_replace` rebuild it without checks."""

    def __init_subclass__(cls) -> None:
        own_init, own_repr = "__init__" in vars(cls), hasattr(cls, "_summary")
        dataclasses.dataclass(frozen=True, eq=False, init=not own_init, repr=not own_repr)(cls)
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        fixed = [field.name for field in fields if field.metadata.get("static")]
        data = [field.name for field in fields if field.name not in fixed]

        def flatten(tree: Any) -> tuple[list[Any], tuple[Any, ...]]:
            return [getattr(tree, name) for name in data], tuple(getattr(tree, name) for name in fixed)

        def flatten_with_keys(tree: Any) -> tuple[list[Any], tuple[Any, ...]]:
            children, structure = flatten(tree)
            return list(zip(map(jax.tree_util.GetAttrKey, data), children, strict=True)), structure

        def unflatten(structure: tuple[Any, ...], children: Iterable[Any]) -> Any:
            tree = object.__new__(cls)
            vars(tree).update(zip(fixed + data, (*structure, *children), strict=True))
            return tree

        jax.tree_util.register_pytree_with_keys(cls, flatten_with_keys, unflatten, flatten)

    def _set(self, **fields: Any) -> None:
        """Fill in fields while the object is being built."""
        vars(self).update(fields)

    def _replace(self, **fields: Any) -> Self:
        tree = object.__new__(type(self))
        vars(tree).update(vars(self), **fields)
        return tree
