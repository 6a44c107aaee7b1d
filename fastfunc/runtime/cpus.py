"""How many CPUs this process can keep busy: those it may run on, within its cgroup's quota."""

import functools
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def usable_cpus() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(filter(None, (allowed or 1, cpu_quota(_PROCESS))))


def keep_libraries_within_quota() -> None:
    """Set OMP_NUM_THREADS before Arrow and BLAS load, or they size their pools by the machine."""
    if cpu_quota(_PROCESS):
        os.environ.setdefault("OMP_NUM_THREADS", str(usable_cpus()))


@functools.cache
def cpu_quota(process: Path) -> int | None:
    """The tightest quota on the process with this folder in /proc, rounded up to whole CPUs."""
    with suppress(OSError, ValueError):  # not Linux, or a sandbox that hides these files
        return min(filter(None, map(_quota_of, _groups(process))), default=None)
    return None


def _groups(process: Path) -> Iterator[Path]:
    """The folders of the process's cgroup and of those above it, whose quotas bind it too."""
    paths = {}
    for line in _lines(process / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines(process / "mountinfo"):
        mount, _, system = line.partition(" - ")
        kind, options = system.split(" ")[0], system.split(" ")[-1].split(",")
        if kind in paths and (kind == "cgroup2" or "cpu" in options):
            # A container's mount often shows only the part of the tree from its own group down.
            root, folder = map(_unescaped, mount.split(" ")[3:5])
            if paths[kind].is_relative_to(root):
                below = paths[kind].relative_to(root)
                if ".." not in below.parts:
                    yield from (Path(folder, group) for group in (below, *below.parents))


def _lines(path: Path) -> list[str]:
    return os.fsdecode(path.read_bytes()).splitlines()


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def _quota_of(group: Path) -> int | None:
    """No limit is spelled `max` in cgroup v2, and -1 in v1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            words = [word for name in names for word in (group / name).read_text().split()]
            quota, period = map(int, words)
            if quota > 0 and period > 0:
                return -(-quota // period)
    return None
