"""From a layout's items to its fields, and to the steps that `matching.py` runs."""

from collections.abc import Iterator, Mapping

import numpy as np

from fastfunc.read.layouts import matching as m
from fastfunc.read.layouts.syntax import Choice, Items, Spaces
from fastfunc.read.layouts.variables import PARTS, Kind, Variable
from fastfunc.read.text.scan import BACKSLASH, LF, QUOTE, SPACE
from fastfunc.runtime.arrays import IntArray

_WORD_BYTES = 8
# A step, and one of its columns, that is to point at a step not yet written.
Link = tuple[int, int]


def variables_in(items: Items) -> Iterator[Variable]:
    for item in items:
        if isinstance(item, Choice):
            for version in item.versions:
                yield from variables_in(version)
        elif isinstance(item, Variable) and item.name:
            yield item


def names_of(items: Items) -> dict[str, str]:
    """Each name under which a field can be had, and the variable or part that it means.

    The shared names come first. If two variables have the same shared name, the first gets it.
    """
    roles = {variable.name: variable.role for variable in variables_in(items)}
    names: dict[str, str] = {}
    for name, role in roles.items():
        names[role if role and role not in names and role not in roles else name] = name
    for whole, parts in PARTS.items():
        if whole in names:
            names |= {part: part for part in parts if part not in names}
    return names | {name: name for name in roles if name not in names}


def compiled(
    items: Items, slots: Mapping[str, int], end: int, comment: bytes = b""
) -> tuple[IntArray, IntArray]:
    """The steps, and the slots of a request's parts, given the slots of the wanted variables.

    A line that starts with `comment` is no record.
    """
    names = names_of(items)
    writer = _Writer(slots, names.get("request") or names.get("path"))
    passed, failed = writer.write((comment,), [], ()) if comment else ([], [])
    writer.point(passed, m.COMMENT)
    passed, failed = writer.write(_simplified(items, slots), failed, ())
    writer.point(passed, end)
    writer.point(failed, m.NO_STEP)
    declared = {variable.name for variable in variables_in(items)}
    parts = [-1 if part in declared else slots.get(part, -1) for part in PARTS["request"]]
    flat = [number % (1 << 64) for step in writer.steps for number in step]
    return np.array(flat, np.uint64).view(np.int64), np.array(parts, np.int64)


def _simplified(items: Items, slots: Mapping[str, int]) -> Items:
    """The same layout in as few steps as the wanted fields allow."""
    kept: list[bytes | Variable | Choice | Spaces] = []
    for item in items:
        if isinstance(item, Choice):
            if item.needless and not any(inner.name in slots for inner in variables_in((item,))):
                continue
            item = Choice(tuple(_simplified(version, slots) for version in item.versions))
        elif isinstance(item, Variable) and item.text is not None and item.name not in slots:
            item = item.text
        if isinstance(item, bytes) and kept and isinstance(kept[-1], bytes):
            kept[-1] += item
        else:
            kept.append(item)
    return tuple(kept)


class _Writer:
    def __init__(self, slots: Mapping[str, int], target: str | None) -> None:
        self.steps: list[list[int]] = []
        self._slots, self._target = slots, target

    def point(self, links: list[Link], step: int) -> None:
        for origin, column in links:
            self.steps[origin][column] = step

    def write(
        self, items: Items, passed: list[Link], later: Items
    ) -> tuple[list[Link], list[Link]]:
        """Write the steps that `passed` leads to. Returns their links for success and failure."""
        failed: list[Link] = []
        items = items or (b"",)
        while items:
            item, items = items[0], items[1:]
            self.point(passed, len(self.steps))
            if isinstance(item, Choice):
                passed, failing = self._choice(item, items + later)
            else:
                passed, failing = [(len(self.steps), m.NEXT)], [(len(self.steps), m.FAIL)]
                items = self._step(item, items, later)
            failed += failing
        return passed, failed

    def _choice(self, choice: Choice, later: Items) -> tuple[list[Link], list[Link]]:
        passed: list[Link] = []
        failed: list[Link] = []
        begun = len(self.steps)
        for version in choice.versions:
            self.point([(step, m.BEGUN) for step, _ in failed], begun)
            begun = len(self.steps)
            passing, failed = self.write(version, failed, later)
            passed += passing
        return passed, failed

    def _step(self, item: bytes | Variable | Spaces, items: Items, later: Items) -> Items:
        """Write a step for this item and the text after it. Returns the items that are left."""
        if isinstance(item, Variable) and item.text is None:
            variable = item
        else:
            fixed = item if isinstance(item, Variable) else Variable("", Kind())
            variable = fixed._replace(kind=Kind(m.SPACES if isinstance(item, Spaces) else m.FIXED))
            items = (item if isinstance(item, bytes) else fixed.text or b"", *items)
        text = items[0] if items and isinstance(items[0], bytes) else None
        if text is not None:
            text, rest = text[:_WORD_BYTES], text[_WORD_BYTES:]
            items = (rest, *items[1:]) if rest else items[1:]
        step = _step_for(variable.kind, text or b"", items + later)
        step[m.SLOT] = self._slots.get(variable.name, -1)
        if variable.name == self._target:
            step[m.CHECKS] |= m.REQUEST if variable.role == "request" else m.PATH
        self.steps.append(step)
        return items


def _step_for(kind: Kind, text: bytes, later: Items) -> list[int]:
    """The step that finds the end of a cell of this kind, given what follows it."""
    step, (extent, barrier, checks, example) = [0] * m.COLUMNS, kind
    stop, skip = _first_byte((text, *later), barrier), example.encode().count(text[:1] or b"\n")
    following = later[0] if later and isinstance(later[0], Variable) else None
    low, high = 0, 255
    if following and barrier != SPACE and _is_numeric(following.kind):
        checks, low, high = checks | m.THEN_NUMBER, ord("0"), ord("9")
    elif following and barrier != SPACE and following.role == "protocol":
        checks, high = checks | m.THEN_PROTOCOL * (_first_byte(later[1:], LF) == QUOTE), -1
    if extent in (m.TEXT, m.LIST) and text[:1] == b'"':
        extent, barrier, skip = m.QUOTED, BACKSLASH, _first_byte((text[1:], *later), SPACE)
        high = high if text[1:] else min(high, SPACE)
    elif extent < m.QUOTED and stop == ord(":") and checks & m.FIRST_ADDRESS:
        extent = m.BEFORE_PORT
    elif skip or (extent == m.LIST and text[1:2] in (b"", b":")):
        high = -1
    step[m.EXTENT], step[m.CHECKS], step[m.LENGTH] = extent, checks, len(text)
    step[m.WORD], step[m.MASK] = int.from_bytes(text, "little"), (1 << 8 * len(text)) - 1
    step[m.STOP], step[m.BARRIER], step[m.SKIP] = stop, barrier, skip
    step[m.LOW], step[m.HIGH] = low, high
    return step


def _is_numeric(kind: Kind) -> bool:
    return kind.extent == m.NUMBER or kind.example[:1].isdigit()


def _first_byte(items: Items, otherwise: int) -> int:
    """The byte that these items most likely start with."""
    for item in items:
        if isinstance(item, Choice):
            return _first_byte(item.versions[0], otherwise)
        if isinstance(item, Variable):
            return ord("/") if item.role in ("path", "page") else otherwise
        if item:
            return SPACE if isinstance(item, Spaces) else item[0]
    return otherwise
