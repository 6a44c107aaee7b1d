"""`from_strings`: each string as a stream of its own characters."""

from typing import Any

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strings import checked_length, count_strings
from fastfunc.encode.characters import string_column
from fastfunc.runtime.released import public
from fastfunc.runtime.scheduler import resolve_workers


@public
def from_strings(strings: Any, length: int = 1, *, workers: int | None = None) -> Fingerprints:
    """Count the characters of each string, or its overlapping runs of them, such as k-mers.

    Args:
        strings: A list, a NumPy array, or a pandas, Polars or Arrow column; or one string. The
            symbols of text are its code points, and those of bytes are the bytes.
        length: How many symbols in a row make one sample.
        workers: The number of threads. The default is every CPU that the process may use.

    Returns:
        A stream for each string, for any estimating function. That of a missing string, or of one
        shorter than `length`, is empty, and its estimates are NaN.

    >>> import fastfunc as ff
    >>> ff.entropy(ff.from_strings(["aaaa", "abab", "añob", None]), method="mle", base=2)
    array([ 0.,  1.,  2., nan])
    >>> ff.from_strings("GATTACAT", length=2)
    <Fingerprints of one stream: n=7, distinct=6>
    """
    length, workers = checked_length(length, "length"), resolve_workers(workers)
    return count_strings(string_column(strings, "strings"), length, workers)
