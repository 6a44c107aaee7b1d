"""Building a wheel: Hatchling, with a hook that compiles every kernel into `fastfunc/_kernels`."""

import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from hatchling import build as backend
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

build_editable, build_sdist, build_wheel = (
    backend.build_editable,
    backend.build_sdist,
    backend.build_wheel,
)
get_requires_for_build_editable = backend.get_requires_for_build_editable


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    """Compiling imports the package. Asked of Hatchling, this would slow an editable install."""
    project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
    return [*backend.get_requires_for_build_wheel(config_settings), *project["dependencies"]]


class CompileKernels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        sys.path.insert(0, self.root)
        try:
            from fastfunc.runtime.native.ahead import compile_for_wheel

            compile_for_wheel(Path(self._folder.name))
        except (ImportError, OSError) as error:  # a fault in a kernel is neither, and is fatal
            self.app.display_warning(f"The kernels will be compiled on first use: {error}")
            return
        # The code is for one platform, and needs nothing of Python or of any one C library.
        platform = next(tag for tag in platform_tags() if not tag.startswith(("many", "musl")))
        build_data.update(tag=f"py3-none-{platform}", pure_python=False)
        build_data["force_include"][self._folder.name] = "fastfunc/_kernels"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
