"""One side of `bench.compare`: times each workload that is named on standard input."""

import contextlib
import functools
import hashlib
import io
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import fastfunc
from bench.files import FILES
from bench.workloads import make
from fastfunc.cli.app import main as run_command


def _file_job(workload: str, path: Path) -> np.ndarray:
    output = path.with_name("result.csv")
    output.unlink(missing_ok=True)
    with contextlib.suppress(SystemExit), contextlib.redirect_stderr(io.StringIO()):
        run_command(FILES[workload].arguments(path, output))
    return np.fromfile(output, np.uint8)


@functools.lru_cache(maxsize=1)
def _job(workload: str, folder: Path, scale: float) -> Callable[[], np.ndarray]:
    if workload in FILES:
        return functools.partial(_file_job, workload, folder / FILES[workload].name)
    return make(workload, scale).entropy


def main() -> None:
    if not Path(fastfunc.__file__).is_relative_to(Path.cwd()):
        sys.exit(f"expected the fastfunc in {Path.cwd()}, but found {fastfunc.__file__}")
    for line in sys.stdin:
        job = _job(line.strip(), Path(sys.argv[1]), float(sys.argv[2]))
        began = time.perf_counter()
        answer = job()
        seconds = time.perf_counter() - began
        print(seconds, hashlib.sha256(np.asarray(answer).tobytes()).hexdigest(), flush=True)


if __name__ == "__main__":
    main()
