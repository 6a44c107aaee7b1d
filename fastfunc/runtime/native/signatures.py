"""A kernel's annotations as a finite list of variants, and which variant suits a call.

A union gives a variant for each member. A `TypeVar` gives one for each of its constraints, with the
same choice wherever it stands. A tuple, named or not, is passed as its items.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, Union, get_args, get_origin

import numpy as np

WRITTEN = "written"  # the mark that `Out` adds
# For each type of number: its `struct` format as one word, and the values that may stand for it.
NUMBERS: dict[type, tuple[str, tuple[type, ...]]] = {
    bool: ("?7x", (bool, np.bool_)),
    int: ("q", (int, np.integer)),
    float: ("d", (float, int, np.floating, np.integer)),
    np.uint64: ("Q", (np.uint64,)),
}


class ArrayKind(NamedTuple):
    element: type
    axes: int
    is_written: bool

    def __str__(self) -> str:
        writable = "writable, " if self.is_written else ""
        return f"a {writable}contiguous, aligned {self.axes}-D array of {np.dtype(self.element)}"


class TupleKind(NamedTuple):
    container: type  # `tuple`, or a NamedTuple
    items: tuple["Kind", ...]


# A plain type is one of `NUMBERS`, or NoneType.
Kind = ArrayKind | TupleKind | type
Variant = tuple[Kind, ...]


def variants_of(function: Callable[..., Any]) -> list[Variant]:
    """The kinds of the arguments, in every way that the annotations allow."""
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    try:
        annotations = [function.__annotations__[name] for name in names]
        if function.__annotations__["return"] not in (None, *NUMBERS):
            raise TypeError("it may return only a number")
        variables = list(dict.fromkeys(_variables(annotations)))
        choices = product(*(variable.__constraints__ for variable in variables))
        chosen = (dict(zip(variables, choice, strict=True)) for choice in choices)
        return [variant for types in chosen for variant in _combinations(annotations, types, False)]
    except KeyError as error:
        raise TypeError(f"the kernel {function.__name__} has no annotation for {error}") from None
    except TypeError as error:
        raise TypeError(f"{function.__name__} cannot be a kernel: {error}") from None


def _variables(annotations: Sequence[Any]) -> Iterator[TypeVar]:
    for annotation in annotations:
        if isinstance(annotation, TypeVar):
            yield annotation
        yield from _variables(get_args(annotation))


def _combinations(
    annotations: Sequence[Any], types: dict[TypeVar, type], is_written: bool
) -> Iterator[Variant]:
    return product(*(_kinds(annotation, types, is_written) for annotation in annotations))


def _kinds(
    annotation: Any, types: dict[TypeVar, type], is_written: bool, axes: int = 1
) -> list[Kind]:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        axes = next((mark for mark in parts[1:] if isinstance(mark, int)), axes)
        return _kinds(parts[0], types, is_written or WRITTEN in parts[1:], axes)
    if origin in (Union, UnionType):
        return [kind for part in parts for kind in _kinds(part, types, is_written, axes)]
    if origin is np.ndarray:
        (declared,) = get_args(parts[1])
        element: Any = types.get(declared, declared)
        if element in np.sctypeDict.values():
            return [ArrayKind(element, axes, is_written)]
    if origin is tuple:
        return [TupleKind(tuple, items) for items in _combinations(parts, types, is_written)]
    if hasattr(annotation, "_fields"):
        fields = list(annotation.__annotations__.values())
        return [TupleKind(annotation, items) for items in _combinations(fields, types, is_written)]
    if annotation is NoneType or annotation in NUMBERS:
        return [annotation]
    raise TypeError(f"{annotation} does not say which machine type it is")


def word_format(kinds: Sequence[Kind]) -> str:
    """How `struct` packs these arguments: an array as an address, and None as nothing."""
    formats = ""
    for kind in kinds:
        if isinstance(kind, TupleKind):
            formats += word_format(kind.items)
        elif kind is not NoneType:
            formats += "Q" if isinstance(kind, ArrayKind) else NUMBERS[kind][0]
    return formats


def matching_variant(
    function: Callable[..., Any], variants: Sequence[Variant], arguments: tuple[Any, ...]
) -> int:
    """The position of the variant that takes these arguments, or an error that says why not."""
    kernel, names = function.__name__, function.__code__.co_varnames
    if len(arguments) != len(variants[0]):
        raise TypeError(f"{kernel} takes {len(variants[0])} arguments, not {len(arguments)}")
    faults = [
        [fault for trio in zip(names, variant, arguments, strict=False) for fault in _faults(*trio)]
        for variant in variants
    ]
    if nearest := min(faults, key=len):
        raise TypeError(f"in the kernel {kernel}, {nearest[0]}")
    return faults.index([])


def _faults(name: str, kind: Kind, value: Any) -> Iterator[str]:
    if isinstance(kind, ArrayKind):
        if not isinstance(value, np.ndarray):
            yield f"{name} must be {kind}, not {type(value).__name__}"
            return
        if (value.dtype, value.ndim) != (np.dtype(kind.element), kind.axes):
            yield f"{name} must be {kind}, not a {value.ndim}-D array of {value.dtype}"
        for flag in ["c_contiguous", "aligned", *["writeable"] * kind.is_written]:
            if not getattr(value.flags, flag):
                yield f"{name} must be {kind}, but is not {flag}"
    elif isinstance(kind, TupleKind):
        if isinstance(value, tuple) and len(value) == len(kind.items):
            for place, (item_kind, item) in enumerate(zip(kind.items, value, strict=True)):
                yield from _faults(f"{name}[{place}]", item_kind, item)
        else:
            yield f"{name} must be a tuple of {len(kind.items)}"
    elif not isinstance(value, NoneType if kind is NoneType else NUMBERS[kind][1]):
        yield f"{name} must be {kind.__name__}, not {type(value).__name__}"
