"""MkDocs hooks that fill pages from the README and from the program itself."""

import os
import pkgutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from fastfunc.cli import commands


def _readme() -> str:
    return (Path(__file__).parents[1] / "README.md").read_text("utf-8").replace("](docs/", "](")


def _home(member: object) -> str | None:
    """The module that defines a public object, whose own `__module__` is its public one."""
    for name, module in list(sys.modules.items()):
        if name.startswith("fastfunc.") and member in vars(module).get("__test__", {}).values():
            return name
    return None


def _api() -> str:
    import fastfunc.dask
    import fastfunc.methods

    sections = []
    for module in (fastfunc, fastfunc.dask, fastfunc.methods):
        sections.append(f"## `{module.__name__}`")
        for name in module.__all__:
            if home := _home(getattr(module, name)):
                members = {"Fingerprints": "[keys, n, distinct, coverage]"}.get(name)
                options = f"\n    options:\n      members: {members}" if members else ""
                sections.append(f"::: {home}.{name}{options}")
    return "\n\n".join(sections)


def _commands() -> str:
    plain = os.environ | {"COLUMNS": "88", "TERM": "dumb", "NO_COLOR": "1", "PYTHONUTF8": "1"}
    sections = []
    for module in pkgutil.iter_modules(commands.__path__):
        call = [sys.executable, "-m", "fastfunc", module.name, "--help"]
        text = subprocess.run(call, env=plain, check=True, capture_output=True).stdout.decode()
        sections.append(f"## `fastfunc {module.name}`\n\n```text\n{text.strip()}\n```")
    return "\n\n".join(sections)


def on_page_markdown(markdown: str, **context: Any) -> str:
    for name, fill in {"readme": _readme, "api": _api, "commands": _commands}.items():
        if (marker := f"<!-- {name} -->") in markdown:
            markdown = markdown.replace(marker, fill())
    return markdown
