"""Minimax estimates of entropy and its relatives, over millions of streams at once."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name loads its module on first use, so that importing the package costs nothing.
_HOMES = {
    "Accumulator": "streaming.accumulator",
    "Fingerprints": "fingerprints",
    "UndersampledWarning": "errors",
    "best_polynomial": "approximation.remez",
    "chow_liu": "dependence.trees",
    "conditional_entropy": "dependence.information",
    "entropy": "entropies",
    "entropy_interval": "intervals",
    "entropy_rate": "dependence.rate",
    "from_counts": "counts",
    "from_fingerprint": "counts",
    "from_samples": "samples",
    "functional": "functionals",
    "gini_simpson": "entropies",
    "hill": "entropies",
    "jensen_shannon": "dependence.divergence",
    "mutual_information": "dependence.information",
    "mutual_information_matrix": "dependence.matrix",
    "mutual_information_scores": "dependence.matrix",
    "power_sum": "entropies",
    "renyi": "entropies",
    "summarize": "frames",
    "tsallis": "entropies",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("dask", "methods"):
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "dask", "methods"]
