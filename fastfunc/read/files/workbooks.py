"""A sheet of a workbook as the CSV that it would be saved as, so that tables have one reader."""

import csv
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

from fastfunc.errors import DataError, UsageError, shortened_list
from fastfunc.read.files.magic import MISPLACED, WORKBOOK, ZIP
from fastfunc.read.files.stream import BYTES_AT_ONCE, Stream
from fastfunc.read.names import candidates
from fastfunc.read.options import ReadOptions

# A sheet is held in memory, with a place for each cell between its corners.
MOST_BYTES, MOST_CELLS = 1 << 30, 50_000_000
_ERROR_CELL = b' t="e"'
_LISTED = 20


def as_table(stream: Stream, options: ReadOptions) -> tuple[Stream, ReadOptions, tuple[str, ...]]:
    """A workbook's sheet as CSV, with its options and notes. Any other stream is left as it is."""
    if not WORKBOOK.match(stream.head):
        return stream, options, ()
    name = stream.name
    options.refuse_flags_for_lines(name, "a workbook")
    stored = io.BytesIO()
    while data := stream.read(BYTES_AT_ONCE):
        _check_size(stored.tell() + stored.write(data), name)
    with _translating_errors(name):
        notes = _look_inside(stored, name) if ZIP.match(stream.head) else []
        sheet = _chosen_sheet(stored, options.sheet, name, notes.append)
        text = b"" if sheet is None else _as_csv(sheet, name)
    options = replace(options, input_format="csv", separator=",", encoding=None)
    return Stream(io.BytesIO(text), name), options, tuple(notes)


@contextmanager
def _translating_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (DataError, UsageError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the reader, which is in Rust, is no `Exception`
        raise DataError(f"{name} cannot be read as a workbook: {error}") from None


def _check_size(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise DataError(
            f"{name} expands past the limit of {MOST_BYTES >> 20:,} MiB for a workbook: "
            "save the sheet as CSV"
        )


def _look_inside(stored: io.BytesIO, name: str) -> list[str]:
    """Check a zipped workbook, and note its error cells, which the reader gives as empty ones."""
    from zipfile import ZipFile

    from fastfunc.read.files.archives import is_document

    with ZipFile(stored) as archive:
        if not is_document(archive):
            raise DataError(f"{name} is a zip archive, {MISPLACED}")
        _check_size(sum(part.file_size for part in archive.infolist()), name)
        for part in archive.namelist():
            if part.startswith("xl/worksheets/") and part.endswith(".xml"):
                with archive.open(part) as file:
                    text = b""
                    while data := file.read(BYTES_AT_ONCE):
                        if _ERROR_CELL in (text := text[-len(_ERROR_CELL) :] + data):
                            return ["a sheet has errors such as #N/A, which count as empty cells"]
    return []


def _chosen_sheet(
    stored: io.BytesIO, wanted: str | None, name: str, note: Callable[[str], None]
) -> Any:
    """The wanted sheet, or else the first visible one that has cells. None if there is none."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum, load_workbook

    stored.seek(0)
    book = load_workbook(stored)
    sheets = [info for info in book.sheets_metadata if info.typ == SheetTypeEnum.WorkSheet]
    names = [info.name for info in sheets]
    listed = shortened_list(map(repr, names), _LISTED)
    if wanted is not None:
        if len(found := candidates(wanted, names)) != 1:
            raise UsageError(f"{name} has no sheet {wanted!r}. Its sheets are: {listed}")
        return book.get_sheet_by_name(names[found[0]])
    shown = (info.name for info in sheets if info.visible == SheetVisibleEnum.Visible)
    sheet = next((sheet for sheet in map(book.get_sheet_by_name, shown) if sheet.height), None)
    if sheet is not None and len(names) > 1:
        note(f"the sheet {sheet.name!r} is read, of {listed} (see --sheet)")
    return sheet


def _as_csv(sheet: Any, name: str) -> bytes:
    """The sheet from its first used column, and from row 1 so that line numbers are row numbers."""
    if not sheet.height:
        return b""
    if (sheet.end[0] + 1) * sheet.width > MOST_CELLS:
        raise DataError(
            f"{name}: the sheet {sheet.name!r} has {sheet.end[0] + 1:,} rows of {sheet.width:,} "
            f"cells, and the limit is {MOST_CELLS:,} cells: save it as CSV"
        )
    text = io.StringIO()
    csv.writer(text).writerows(map(_spelled, row) for row in sheet.iter_rows())
    return text.getvalue().encode()


def _spelled(cell: Any) -> Any:
    """A cell's value, whatever its display format. Text and dates need no change."""
    kind = type(cell)
    if kind is float:
        # Spreadsheets keep 15 digits, so that a sum such as 0.1 + 0.2 is 0.3.
        return int(cell) if cell.is_integer() and abs(cell) < 2**63 else f"{cell:.15g}"
    if kind is bool:
        return "TRUE" if cell else "FALSE"
    if kind is timedelta:
        hours, rest = divmod(abs(cell), timedelta(hours=1))
        clock = _spelled((datetime.min + rest).time())
        return f"{'-' * (cell.days < 0)}{hours}{clock[2:]}"
    if kind in (datetime, time) and cell.microsecond:
        return str(cell).rstrip("0")
    return str(cell) if kind is time else cell
