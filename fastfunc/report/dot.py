"""A tree in Graphviz's DOT language."""

from collections.abc import Iterable, Sequence

from fastfunc.report.plotting import label

_LONGEST = 200  # Graphviz refuses a very long string


def _quoted(text: str) -> str:
    """In a label, Graphviz would expand both a backslash and an entity such as &lt;."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'


def dot(names: Sequence[str], edges: Iterable[tuple[int, int, float]]) -> bytes:
    """A node's identifier is its name, unless that alone would not tell it from another."""
    lines = ["graph chow_liu {", "  node [shape=box, style=rounded];"]
    identifiers: list[str] = []
    taken: set[str] = set()
    for name in names:
        identifier = shown = label(name, _LONGEST)
        while identifier in taken:
            identifier += f" {len(identifiers) + 1}"
        taken.add(identifier)
        identifiers.append(_quoted(identifier))
        lines.append(f"  {identifiers[-1]} [label={_quoted(shown)}];")
    for first, second, weight in edges:
        lines.append(f'  {identifiers[first]} -- {identifiers[second]} [label="{weight:.3f}"];')
    return "\n".join([*lines, "}\n"]).encode()
