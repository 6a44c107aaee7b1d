"""`fastfunc tables`: regenerate or check the coefficient tables."""

from pathlib import Path
from typing import Annotated

import typer

from fastfunc.cli.options import option
from fastfunc.errors import DataError
from fastfunc.report.messages import printable

_FAULTS_SHOWN = 20


def command(
    check: bool = option(None, "Verify every row, and write nothing."),
    folder: Annotated[
        Path | None,
        typer.Option(help="Use this folder in place of the package's own.", file_okay=False),
    ] = None,
) -> None:
    """Regenerate or check the tables of polynomial coefficients."""
    from fastfunc.estimate.approximation.generate import TABLES, check_tables, write_tables
    from fastfunc.estimate.approximation.tables import tables_folder, tabulated_degrees

    folder = folder or tables_folder()
    rows = sum(len(tabulated_degrees(alpha)) for alpha in TABLES)
    summary = f"{rows} approximations in {len(TABLES)} tables in {printable(str(folder))}"
    if not check:
        write_tables(folder)
        print(f"Wrote {summary}")
    elif faults := check_tables(folder):
        shown = faults[:_FAULTS_SHOWN]
        if len(faults) > len(shown):
            shown.append(f"and {len(faults) - len(shown)} more")
        raise DataError(
            "\n  ".join(["the tables are wrong; `fastfunc tables` restores them", *shown])
        )
    else:
        print(f"Checked {summary}: every error alternates, with equal ripples")
