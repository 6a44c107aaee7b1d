"""Small archives and workbooks, and the rows that the command gives for them."""

import csv
import io
import tarfile
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import pyarrow as pa
import pyarrow.parquet as pq

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = 'xmlns="http://schemas.openxmlformats.org/package/2006/relationships"'
# The built-in number formats of a date, of a date and time, of a time, and of a duration.
STYLES = {"date": 14, "moment": 22, "time": 21, "duration": 46}


def rows(cli, arguments, command="entropy"):
    """Of entropy, the keys, `n` and `distinct` of each row."""
    status, out, err = cli(command, *arguments.split(), "--format", "csv")
    assert status == 0, err
    found = list(csv.reader(out.splitlines()))[1:]
    return [" ".join(row[:-2] if command == "entropy" else row) for row in found]


def refusal(cli, arguments, command="entropy"):
    status, out, err = cli(command, *arguments.split())
    assert status in (1, 2) and not out and "FASTFUNC_DEBUG" not in err, err
    return err


def write(files):
    for name, data in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(data)


def parquet(**columns):
    pq.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def tarred(files, compression=""):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode=f"w:{compression}") as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(f"./{name}")
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return file.getvalue()


def _cell(place, value):
    if isinstance(value, tuple):  # a style, and a number of days
        return f'<c r="{place}" s="{list(STYLES).index(value[0]) + 1}"><v>{value[1]}</v></c>'
    if isinstance(value, bool):
        return f'<c r="{place}" t="b"><v>{value:d}</v></c>'
    if not isinstance(value, str):
        return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'
    if value.startswith("#"):
        return f'<c r="{place}" t="e"><v>{value}</v></c>'
    return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'


def _row(number, row):
    cells = (_cell(f"{chr(ord('A') + at)}{number}", value) for at, value in enumerate(row))
    return f'<row r="{number}">{"".join(cells)}</row>'


def xlsx(hidden=(), **sheets):
    """A workbook of lists of rows."""
    parts, listed, links = {}, "", ""
    for at, (name, table) in enumerate(sheets.items(), 1):
        data = "".join(_row(number, row) for number, row in enumerate(table, 1))
        part = f"worksheets/sheet{at}.xml"
        parts[f"xl/{part}"] = f"<worksheet {_MAIN}><sheetData>{data}</sheetData></worksheet>"
        state = "hidden" if name in hidden else "visible"
        listed += f'<sheet name="{name}" sheetId="{at}" state="{state}" r:id="r{at}"/>'
        links += f'<Relationship Id="r{at}" Type="{_RELATIONS}/worksheet" Target="{part}"/>'
    styles = "".join(f'<xf numFmtId="{number}"/>' for number in (0, *STYLES.values()))
    root = f'<Relationship Id="r" Type="{_RELATIONS}/officeDocument" Target="xl/workbook.xml"/>'
    return zipped({
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": f"<Relationships {_PACKAGE}>{root}</Relationships>",
        "xl/workbook.xml":
            f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships {_PACKAGE}>{links}</Relationships>",
        "xl/styles.xml": f"<styleSheet {_MAIN}><cellXfs>{styles}</cellXfs></styleSheet>",
        **parts,
    })  # fmt: skip
