"""`summarize` for Dask dataframes. It needs the `dask` extra."""

try:
    import dask.dataframe  # noqa: F401
except ImportError as error:
    raise ImportError("this needs Dask: pip install 'fastfunc[dask]'") from error

from fastfunc.dask.frames import summarize

__all__ = ["summarize"]
