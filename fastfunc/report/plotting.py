"""What every plot shares: an early check of `--plot`, a style, and safe labels."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastfunc.errors import UsageError
from fastfunc.report.messages import printable
from fastfunc.runtime.files import check_writable, replacing

_STYLE: Any = {
    "text.parse_math": False,  # a key such as $x$ is text
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "fastfunc",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "savefig.dpi": 150,
}


def check_plot(path: Path | None) -> None:
    """Refuse, before the work, a plot that could not be drawn."""
    if path is None:
        return
    if path.suffix.lower() not in (".png", ".svg"):
        raise UsageError(f"--plot takes a file that ends in .png or .svg, not {path.name!r}")
    if find_spec("matplotlib") is None:
        raise UsageError("--plot needs Matplotlib: pip install 'fastfunc[plot]'")
    check_writable(path)


@contextmanager
def figure(path: Path, size: tuple[float, float] = (9, 4.5)) -> Iterator[Any]:
    """Yield a Matplotlib figure of this size in inches, and save it when the block ends."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        drawing = Figure(figsize=size, layout="constrained")
        yield drawing
        with replacing(path) as file:
            drawing.savefig(file, format=path.suffix[1:].lower(), metadata={"Date": None})


def label(value: object, longest: int = 40) -> str:
    """A user's name or key as one short line."""
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    text = "(missing)" if value is None else printable(str(value))
    if len(text) <= longest:
        return text
    return f"{text[: longest // 2]}…{text[-(longest - longest // 2 - 1) :]}"


def unit_name(base: float | None) -> str:
    return "nats" if base is None else "bits" if base == 2 else f"base {base:g}"
