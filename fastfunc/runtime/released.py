"""Stable names for pickles: public names today, and the module paths of earlier releases."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any, TypeVar

# Modules that are gone, but that released pickles name as the home of a function or a class.
_PUBLIC_WERE_IN = {
    *("approximation", "approximation.remez", "counts", "entropies", "fingerprints", "frames"),
    *("frames.local", "functionals", "inputs", "intervals", "samples", "streaming"),
    "streaming.accumulator",
    *("dependence.divergence", "dependence.information", "dependence.matrix"),
    *("dependence.rate", "dependence.transfer", "dependence.trees"),
}
_METHODS_WERE_IN = "estimators"
_PRIVATE_ARE_NOW = {
    "keys": "fastfunc.encode.keys:Keys",
    "dependence.vocabulary": "fastfunc.encode.vocabulary:Vocabulary",
} | dict.fromkeys(
    # These classes are gone. The object that held one reads its attributes when unpickled.
    (
        "dependence.settings",
        "inputs.text",
        "streaming.counter",
        "streaming.pairs",
        "streaming.vocabulary",
    ),
    "types:SimpleNamespace",
)
_HOMES = {"fastfunc.estimate.methods.": "fastfunc.methods", "fastfunc.dask.": "fastfunc.dask"}
Member = TypeVar("Member", bound=Callable[..., Any])


def public(member: Member) -> Member:
    """Have a function or class pickle under its public name, so that its file is free to move."""
    module = member.__module__
    # doctest would pass over what no longer seems to belong to the file.
    vars(sys.modules[module]).setdefault("__test__", {})[member.__name__] = member
    homes = (home for folder, home in _HOMES.items() if module.startswith(folder))
    member.__module__ = next(homes, "fastfunc")
    return member


def _resolve(module: str, name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    if module in _PRIVATE_ARE_NOW:
        return resolve_name(_PRIVATE_ARE_NOW[module])
    home = "fastfunc" if module in _PUBLIC_WERE_IN else "fastfunc.methods"
    return getattr(import_module(home), name)


class _FormerModules:
    """An import finder for modules that old pickles name. It is last, so real modules win."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, module = name.partition(".")
        known = module in _PUBLIC_WERE_IN or module in _PRIVATE_ARE_NOW
        if package == "fastfunc" and (known or module.split(".")[0] == _METHODS_WERE_IN):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        former = module.__name__.partition(".")[2]
        vars(module)["__getattr__"] = lambda name: _resolve(former, name)


def find_former_modules() -> None:
    sys.meta_path.append(_FormerModules())
