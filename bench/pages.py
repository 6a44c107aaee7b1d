"""Writing measured figures into the manual."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).parents[1]


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def replace_block(page: str, name: str, text: str) -> None:
    """Put `text` between `<!-- name -->` and `<!-- /name -->` in a page, such as "docs/x.md"."""
    path = ROOT / page
    block = re.compile(f"<!-- {name} -->.*<!-- /{name} -->", re.DOTALL)
    content, found = block.subn(
        lambda _: f"<!-- {name} -->\n\n{text}\n\n<!-- /{name} -->", path.read_text("utf-8")
    )
    if not found:
        raise ValueError(f"{page} has no block named {name!r}")
    path.write_text(content, "utf-8")


def table_rows(page: str, name: str) -> list[list[str]]:
    """The cells of the table in a block, without its header."""
    text = (ROOT / page).read_text("utf-8").split(f"<!-- {name} -->")[1].split("<!-- /")[0]
    return [line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("|")][2:]


def machine(*packages: str) -> str:
    """One sentence on the hardware, and on the versions of these packages."""
    processor = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        named = re.search(r"model name\s*: (.*)", info.read_text())
        processor = named[1] if named else processor
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    versions = "".join(f", {name} {version(name)}" for name in ("numpy", "numba", *packages))
    return (
        f"Measured on {os.cpu_count()} cores ({processor}) with {memory:.0f} GiB, "
        f"{platform.system()}, Python {platform.python_version()}{versions}."
    )
