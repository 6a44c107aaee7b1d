"""Choosing among the formats of lines. Each line has a vote, so that no stray one decides.

A format counts the lines that it claims and that its scanner then reads. An envelope, such as
Docker's JSON around an access log's lines, is opened, and what it carries votes again.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from fastfunc.errors import DataError, UsageError
from fastfunc.read.blocks import Chunk, Layout
from fastfunc.read.formats import format_class, formats_of
from fastfunc.read.names import candidates
from fastfunc.read.options import ReadOptions
from fastfunc.read.selection import Selection
from fastfunc.read.text.encodings import as_text
from fastfunc.read.text.scanner import Scanner

_MOST_LINES, _MOST_ENVELOPES = 200, 4
_NO_FIELDS = ReadOptions(())


class Vote(NamedTuple):
    """Formats are ranked by the first three of these, in this order."""

    offers: bool  # whether the format has every wanted field
    filled: int  # the lines with a value for the first wanted field
    fitting: int  # the lines that the format can read
    share: float  # `fitting`, as a share of all the lines
    layout: Layout


def claimant(line: str) -> str | None:
    line = line[:4096].strip("\0\ufeff \t")
    return next((name for name, cls in formats_of(Scanner).items() if cls.claims(line)), None)


def winner(lines: Sequence[str], options: ReadOptions) -> Vote | None:
    """The best format for these lines. Unless stated, it must claim two of them, or half."""
    lines = [line for line in lines if line.strip()]
    return _Election(lines, options).best(lines, (), options.stated_format)


def _chunk(lines: Sequence[str], layout: Layout) -> Chunk:
    return Chunk.of("".join(line + "\n" for line in lines).encode(errors="replace"), layout)


def _nested(layers: Sequence[Layout]) -> Layout:
    layout = reduce(lambda inner, outer: replace(outer, inner=inner), reversed(layers))
    return replace(layout, exact_bytes=layers[-1].exact_bytes)


def _claims(lines: Sequence[str], stated: str | None) -> dict[str, Sequence[str]]:
    """The lines that each format claims. Only envelopes may compete with a `stated` format."""
    claimed: dict[str, list[str]] = defaultdict(list)
    heading = None
    for line in lines:
        name = claimant(line)
        heading = name if name is not None and format_class(name).heads else heading
        for format_name in filter(None, dict.fromkeys((heading, name))):
            claimed[format_name].append(line)
    needed = min(2, len(lines) / 2)
    enough = {name: votes for name, votes in claimed.items() if len(votes) >= needed}
    if stated is None:
        return dict(enough)
    wrapping = {name: votes for name, votes in enough.items() if format_class(name).carries}
    return {stated: lines} | {name: votes for name, votes in wrapping.items() if name != stated}


class _Election:
    def __init__(self, lines: Sequence[str], options: ReadOptions) -> None:
        self._lines, self._options = lines, options

    def best(
        self, lines: Sequence[str], outer: tuple[Layout, ...], stated: str | None
    ) -> Vote | None:
        """The best reading of the lines that the `outer` envelopes carry."""
        votes = []
        for name, claimed in _claims(lines, stated).items():
            cls = format_class(name)
            if outer and cls.heads and name != stated:  # no directives inside an envelope
                continue
            layout = cls.layout_of(name, lines, self._options)
            unopened = self._vote(lines, claimed, outer, layout)
            vote: Vote | None = unopened
            if cls.carries and len(outer) < _MOST_ENVELOPES:
                inside = None if name == stated else stated
                vote = self._vote_inside(unopened, lines, (*outer, layout), inside)
            if vote is not None and (vote.fitting or cls.heads or stated):
                votes.append(vote)
        # If a stated format fits nothing, its lines may have yet to come inside an envelope.
        ordered = votes if any(vote.fitting for vote in votes) else votes[::-1]
        return max(ordered, key=lambda vote: (vote.offers, vote.filled, vote.fitting), default=None)

    def _vote(
        self,
        lines: Sequence[str],
        claimed: Sequence[str],
        outer: tuple[Layout, ...],
        layout: Layout,
    ) -> Vote:
        cls = format_class(layout.format)
        if cls.unopened:
            layout = format_class(cls.unopened).layout_of(cls.unopened, lines, self._options)
        whole, fitting = _nested((*outer, layout)), len(claimed)
        offers, filled, lines_in_all, claimed_set = True, fitting, len(lines), set(claimed)
        try:
            alone = format_class(layout.format)(layout, _NO_FIELDS, "", ())
            records = alone.read_as_written(_chunk(claimed, layout))
            fitting = records.size
            lines_in_all = fitting + records.skipped.count
            lines_in_all += sum(not (line in claimed_set or line.startswith("#")) for line in lines)
            scanner = Selection.of_text(whole, self._options, "").scanner
            columns = scanner.read_as_written(_chunk(self._lines, whole)).columns
            named = bool(self._options.fields and columns)
            filled = len(columns[0]) - columns[0].null_count if named else fitting
            offers = not scanner.never_seen
        except UsageError:
            offers, filled = False, 0
        except DataError:  # a limit was passed, which the real reading will report
            lines_in_all = len(lines)
        return Vote(offers, min(filled, fitting), fitting, fitting / max(lines_in_all, 1), whole)

    def _vote_inside(
        self, unopened: Vote, lines: Sequence[str], layers: tuple[Layout, ...], stated: str | None
    ) -> Vote | None:
        """Vote on the lines inside an envelope. If they are not wanted, `unopened` may stand."""
        options, layout = self._options, layers[-1]
        envelope = format_class(layout.format)
        try:
            scanner = envelope(layout, _NO_FIELDS, "", [envelope.carries])
            (column,) = scanner.read_as_written(_chunk(lines, layout)).columns
        except DataError:
            return unopened
        carried = [as_text(line).strip() for line in column.drop_null()[:_MOST_LINES].to_pylist()]
        carried = list(filter(None, carried))
        inner = self.best(carried, layers, stated) if carried else None
        if inner is not None:
            most = inner.share > 0.5
            inner = inner._replace(share=inner.share * unopened.share)
            if stated or (not unopened.offers and (inner.offers or most)):
                return inner if inner.fitting or unopened.share > 0.5 else None
            if most and self._means_inner_fields(inner.layout.layers[len(layers) :], envelope):
                return inner
        if envelope.sure_start and not (options.wanted and unopened.offers):
            first = next(filter(envelope.claims, lines), "")
            is_sure = options.every_field and re.match(envelope.sure_start, first)
            return unopened if is_sure else None
        return None if stated else unopened

    def _means_inner_fields(self, inside: Sequence[Layout], envelope: type[Scanner]) -> bool:
        """Whether the user means the inner format's fields, though the envelope has them too."""
        options = self._options
        if options.every_field or envelope.keeps_names:
            return options.every_field
        fields = [name for layer in inside for name in format_class(layer.format).fields_of(layer)]
        return options.fields is None or any(candidates(name, fields) for name in options.fields)
