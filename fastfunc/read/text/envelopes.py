"""Reading a format inside another: each envelope is taken off, and what it carries is read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from fastfunc.read import columns
from fastfunc.read.blocks import Chunk, Layout
from fastfunc.read.formats import format_class
from fastfunc.read.names import candidates, locate
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.text.scanner import Scanner
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, IntArray

# Which layer has a field, counted from the outside, and what it is called there.
Place = tuple[int, str]


def scanner_class(layout: Layout) -> type[Scanner]:
    return format_class(layout.format) if layout.inner is None else Enveloped


@dataclass(frozen=True)
class CarriedLines(Chunk):
    """The lines that the rows of an envelope hold."""

    offsets: Array  # where the lines of each row begin
    line_of: Callable[[int], int]

    @classmethod
    def carried(cls, column: pa.Array, layout: Layout, records: Records) -> "CarriedLines":
        nothing = columns.column_of([""])[0]
        lines = columns.joined(arrow.call("coalesce", column, nothing), "\n", nothing)
        offsets, data = columns.unpack(lines)
        return cls.of(data[: offsets[-1]].data, layout, offsets, records.line_of)

    def rows_at(self, places: Array) -> IntArray:
        return np.searchsorted(self.offsets, places, side="right") - 1

    def line_at(self, place: int) -> int:
        return self.line_of(int(self.rows_at(np.array(place))))


class Enveloped(Scanner):
    """A row for each good line of the innermost format, with the fields of every layer."""

    @classmethod
    def fields_of(cls, layout: Layout) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*cls.usual_fields(layout), *_places(layout)]))

    @classmethod
    def usual_fields(cls, layout: Layout) -> tuple[str, ...]:
        usual = {
            (depth, name)
            for depth, layer in enumerate(layout.layers)
            for name in format_class(layer.format).usual_fields(layer)
            if name != format_class(layer.format).carries or depth == len(layout.layers) - 1
        }
        return tuple(name for name, place in _places(layout).items() if place in usual)

    def __init__(
        self, layout: Layout, options: ReadOptions, source: str, named: Sequence[str]
    ) -> None:
        self.layout, self.options, self.source = layout, options, source
        self.fields = self.fields_of(layout)
        found = list(map(partial(self._find, _places(layout)), (*self.unnamed_fields(), *named)))
        self.names = tuple(name for name, _ in found)
        places = [place for _, place in found]
        self._layers: list[Scanner] = []
        for depth, layer in enumerate(layout.layers):
            layer_class = format_class(layer.format)
            names = [name for at, name in places if at == depth]
            names += [layer_class.carries] * (depth < len(layout.layers) - 1)
            self._layers.append(layer_class(layer, replace(options, fields=()), source, names))
        # The layers give their columns in turn.
        self._order = np.argsort(np.argsort([depth for depth, _ in places], kind="stable"))
        self._weight_layer = self._layers[places[-1][0] if places else -1]

    def _find(self, known: dict[str, Place], name: str) -> tuple[str, Place]:
        """A field's name as the source spells it, and its place."""
        layers, (side, _, rest) = self.layout.layers, name.partition(".")
        if not candidates(name, self.fields):
            last = len(layers) - 1
            for depth in {"outer": range(last), "inner": range(last, 0, -1)}.get(side.lower(), ()):
                if candidates(rest, format_class(layers[depth].format).fields_of(layers[depth])):
                    return name, (depth, rest)
            if format_class(layers[last].format).open_ended:
                return name, (last, rest if side.lower() == "inner" else name)
        name = self.fields[locate(name, self.fields, self.source)]
        return name, known[name]

    @property
    def never_seen(self) -> list[str]:
        return self._layers[-1].never_seen

    def read_as_written(self, chunk: Chunk) -> Records:
        records = self._layers[0].read_as_written(chunk)
        for layer in self._layers[1:]:
            lines = CarriedLines.carried(records.columns.pop(), layer.layout, records)
            inner = layer.read_as_written(lines)
            assert inner.starts is not None
            if not np.array_equal(rows := lines.rows_at(inner.starts), np.arange(records.size)):
                records.take(rows)
            records.columns += inner.columns
            records.skipped = records.skipped.beside(inner.skipped)
        records.names, records.columns = self.names, [records.columns[at] for at in self._order]
        return records

    def weights(self, column: pa.Array) -> IntArray:
        return self._weight_layer.weights(column)


def _places(layout: Layout) -> dict[str, Place]:
    """Where each field is. If layers share a name, the losers get `inner.NAME` or `outer.NAME`."""
    layers = list(enumerate(layout.layers))
    keeping = [pair for pair in layers if format_class(pair[1].format).keeps_names]
    owners: dict[str, int] = {}
    for depth, layer in keeping + layers[::-1]:
        for name in format_class(layer.format).fields_of(layer):
            owners.setdefault(name, depth)
    places: dict[str, Place] = {}
    for depth, layer in layers[::-1]:
        for name in format_class(layer.format).fields_of(layer):
            if depth < owners[name]:
                places[f"outer.{name}"] = depth, name
            else:
                places.setdefault(name if depth == owners[name] else f"inner.{name}", (depth, name))
    return places
