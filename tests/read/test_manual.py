"""The manual's table of formats is the code's. `python -m tests.read.test_manual` writes it."""

import re

from fastfunc.read.blocks import Layout
from fastfunc.read.formats import FORMATS, TABLE, format_class
from tests.support import ROOT

PAGE = ROOT / "docs" / "formats.md"
PLACE = re.compile(r"(?<=<!-- formats -->\n).*(?=<!-- /formats -->)", re.DOTALL)


def table():
    rows = ["| `--input-format` | Input | Fields |", "|---|---|---|"]
    for name in sorted(FORMATS):
        own, fields = format_class(name), TABLE[name].fields
        fields = fields or f"`{' '.join(own.fields_of(Layout(name, own.known_fields)))}`"
        rows.append(f"| `{name}` | {TABLE[name].title} | {fields} |")
    return "\n" + "\n".join(rows) + "\n\n"


def test_the_table_of_formats_is_current():
    assert PLACE.search(PAGE.read_text("utf-8"))[0] == table()


if __name__ == "__main__":
    PAGE.write_text(PLACE.sub(lambda _: table(), PAGE.read_text("utf-8")), "utf-8")
