import gzip
import io
import sys
from pathlib import Path

import pytest

from fastfunc.read.files import workbooks
from tests.read.bundles.helpers import refusal, rows, write, xlsx, zipped

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
TABLE = [["g", "v"], ["a", 1], ["a", 2], ["b", 1]]
CELLS = [
    (12.0, "12"),
    (-1.5, "-1.5"),
    (0.1 + 0.2, "0.3"),
    (1e-12, "1e-12"),
    (123456789012345, "123456789012345"),
    ("007", "007"),
    ("1.0", "1.0"),
    ('a,"b";c|d', 'a,"b";c|d'),
    (True, "TRUE"),
    (("date", 45316), "2024-01-25"),
    (("moment", 45316.5625), "2024-01-25 13:30:00"),
    (("moment", 45316 + 0.5 / 86400), "2024-01-25 00:00:00.5"),
    (("time", 0.5625), "13:30:00"),
    (("duration", 1.25), "30:00:00"),
]


def test_cells_read_as_they_would_be_saved(cli):
    write({"a.xlsx": xlsx(S=[["v"], *([cell] for cell, _ in CELLS)])})
    texts = sorted(text for _, text in CELLS)
    assert rows(cli, "a.xlsx --value v --by v") == [f"{text} 1 1" for text in texts]


@pytest.mark.parametrize(
    "arguments",
    [
        "entropy --value v --by g --window 1d",
        "mi",
        "tree",
        "rate --value v --memory 0",
    ],
)
def test_a_sheet_is_its_csv(cli, arguments):
    table = [["g", "v", "date"]] + [["ab"[n % 2], n % 3, ("date", 45316 + n % 2)] for n in range(9)]
    text = "".join(f"{'ab'[n % 2]},{n % 3},2024-01-2{5 + n % 2}\n" for n in range(9))
    sheet = [[], [None, "Survey of 2024"], [], *([None, *row] for row in table)]
    write({"a.xlsx": xlsx(S=sheet), "a.csv": f"Survey of 2024,,\n,,\ng,v,date\n{text}".encode()})
    found, saved = (cli(*arguments.split(), name) for name in ("a.xlsx", "a.csv"))
    assert found.status == 0 and found.out == saved.out


def test_counts_and_the_row_of_a_bad_one(cli):
    table = [[], [None, "plot", "oak", "elm"], [None, "p", 3, None], [None, "q", 2, 5]]
    write({"a.xlsx": xlsx(S=table), "b.xlsx": xlsx(S=[*table, [None, "r", 1, -1]])})
    assert rows(cli, "a.xlsx --counts") == ["p 3 1", "q 7 2"]
    assert "b.xlsx, line 5" in refusal(cli, "b.xlsx --counts")


def test_the_sheet_is_chosen_and_told(cli):
    write({"a.xlsx": xlsx(["Old"], Old=[["v"], [1]], Empty=[], Data=TABLE, More=TABLE[:3])})
    assert rows(cli, "a.xlsx --value v") == ["3 2"]
    assert "the sheet 'Data' is read, of 'Old', 'Empty'," in cli("fields", "a.xlsx").err
    assert rows(cli, "a.xlsx --value v --sheet more") == ["2 2"]
    assert "--sheet" not in cli("fields", "a.xlsx", "--sheet", "Old").err
    assert "no rows" in cli("entropy", "a.xlsx", "--value", "v", "--sheet", "Empty").err
    assert "Its sheets are: 'Old'," in refusal(cli, "a.xlsx --value v --sheet Gone")


def test_error_cells_are_told_of(cli):
    write({"a.xlsx": xlsx(S=[*TABLE, ["b", "#N/A"]])})
    assert "errors such as #N/A" in cli("entropy", "a.xlsx", "--value", "v").err


def test_xls_and_ods(cli):
    def cell(text):
        value = f'float" office:value="{text}' if text.isdigit() else "string"
        return f'<table:table-cell office:value-type="{value}"><text:p>{text}</text:p></table:table-cell>'  # noqa: E501

    body = "".join(f"<table:table-row>{cell(text)}</table:table-row>" for text in "v112")
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f'<x><table:table table:name="S">{body}</table:table></x>',
    }
    write({"a.ods": zipped(parts), "a.xls": Path(__file__).with_name("plots.xls").read_bytes()})
    assert rows(cli, "a.ods --value v --by v") == ["1 2 1", "2 1 1"]
    assert rows(cli, "a.xls --value v --by v") == ["1 1 1", "1.5 1 1", "2024-01-25 1 1"]


def test_compressed_or_piped(cli, monkeypatch):
    write({"book": gzip.compress(xlsx(S=TABLE))})
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(xlsx(S=TABLE))))
    assert rows(cli, "book - --value v") == ["6 2"]


def test_a_state_counts_new_rows_once(cli):
    write({"a.xlsx": xlsx(S=TABLE, T=TABLE)})
    command = "a.xlsx --value v --state s"
    assert rows(cli, command) == rows(cli, command) == ["3 2"]
    write({"a.xlsx": xlsx(S=[*TABLE, ["c", 7]], T=TABLE)})
    assert rows(cli, command) == ["4 3"]
    assert "made with no --sheet" in refusal(cli, f"{command} --sheet T")
    write({"a.xlsx": xlsx(S=[["v"], [8]])})
    assert "has been rewritten" in cli("entropy", *command.split()).err


def test_refusals(cli, monkeypatch):
    book = xlsx(S=TABLE)
    others = {
        "a.doc": b"\xd0\xcf\x11\xe0" + bytes(600),
        "a.docx": zipped({"[Content_Types].xml": ""}),
    }
    write({"a.xlsx": book, "cut.xlsx": book[:-30], **others})
    for name in others:
        assert f"{name} cannot be read as a workbook" in refusal(cli, f"{name} --value v")
    assert "cut short or damaged" in refusal(cli, "cut.xlsx --value v")
    assert "is a workbook, which does not grow" in refusal(
        cli, "a.xlsx --value v --window 1h --follow"
    )
    assert "--pattern reads lines" in refusal(cli, "a.xlsx --value v --pattern (?P<v>.)")
    monkeypatch.setattr(workbooks, "MOST_CELLS", 7)
    assert "4 rows of 2 cells, and the limit is 7" in refusal(cli, "a.xlsx --value v")
    monkeypatch.setattr(workbooks, "MOST_BYTES", 10_000)
    write({"a.xlsx": xlsx(S=[["v" * 10_000]])})
    assert "expands past the limit" in refusal(cli, "a.xlsx --value v")
