"""CPU quotas, on made-up copies of /proc/self and of the cgroup file systems."""

import os
import subprocess
import sys

import pytest

from fastfunc.runtime import cpus
from fastfunc.runtime.scheduler import resolve_workers

V2, V1 = "cgroup2 cgroup2 rw,nsdelegate", "cgroup cgroup rw,cpu,cpuacct"


def v2(text):
    return {"cpu.max": text}


def v1(quota, period=100_000):
    return {"cpu.cfs_quota_us": quota, "cpu.cfs_period_us": period}


def mock_process(folder, cgroup, mounts):
    """`mounts` has the root, the file system, and the files of each group below the root."""
    lines = ["22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw"]
    for number, (root, system, groups) in enumerate(mounts):
        mount = folder / f"mount {number}"
        place = str(mount).replace(" ", r"\040")
        lines.append(f"3{number} 22 0:2{number} {root} {place} rw,nosuid shared:4 - {system}")
        for group, files in groups.items():
            (mount / group).mkdir(parents=True, exist_ok=True)
            for name, text in files.items():
                (mount / group / name).write_text(f"{text}\n")
    (folder / "cgroup").write_text(cgroup + "\n")
    (folder / "mountinfo").write_text("\n".join(lines) + "\n")
    return folder


CASES = {
    "v2 in a namespace": (3, "0::/", [("/", V2, {"": v2("300000 100000")})]),
    "v2 without a limit": (None, "0::/", [("/", V2, {"": v2("max 100000")})]),
    "a fraction is rounded up": (2, "0::/", [("/", V2, {"": v2("75000 50000")})]),
    "less than one": (1, "0::/", [("/", V2, {"": v2("1000 100000")})]),
    "v2 under a tighter parent": (
        2,
        "0::/pods/a/b",
        [("/", V2, {"pods": v2("200000 100000"), "pods/a": {}, "pods/a/b": v2("800000 100000")})],
    ),
    "v2 beside a tighter sibling": (
        4,
        "0::/pods/a:b",
        [("/", V2, {"pods/other": v2("100000 100000"), "pods/a:b": v2("400000 100000")})],
    ),
    "v2 outside the namespace": (None, "0::/../a", [("/", V2, {"": v2("100000 100000")})]),
    "v1 mounted at its own group": (
        2,
        "5:cpuset:/other\n4:cpu,cpuacct:/docker/a",
        [("/docker/a", V1, {"": v1(200_000)})],
    ),
    "v1 without a limit": (None, "4:cpu,cpuacct:/", [("/", V1, {"": v1(-1)})]),
    "v1 under a parent, beside an empty v2": (
        3,
        "4:cpu,cpuacct:/a/b\n0::/",
        [("/", V2, {"": {}}), ("/", V1, {"": v1(-1), "a": v1(150_000, 50_000), "a/b": v1(-1)})],
    ),
    "another group's mount": (None, "4:cpu:/a", [("/ab", V1, {"": v1(100_000)})]),
    "another controller": (None, "4:cpu:/", [("/", "cgroup cgroup rw,cpuset", {"": v1(100_000)})]),
    "nonsense in a group": (5, "0::/a", [("/", V2, {"": v2("5 1"), "a": v2("5 0")})]),
    "nonsense in /proc": (None, "?", []),
}


@pytest.mark.parametrize("case", CASES)
def test_quota(case, tmp_path):
    expected, *system = CASES[case]
    assert cpus.cpu_quota(mock_process(tmp_path, *system)) == expected


@pytest.mark.parametrize(("allowed", "expected"), [(64, 3), (2, 2)])
def test_workers_are_the_fewer_of_quota_and_affinity(allowed, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(allowed), raising=False)
    monkeypatch.setattr(cpus, "_PROCESS", tmp_path / "absent")
    assert resolve_workers(None) == allowed
    monkeypatch.setattr(cpus, "_PROCESS", mock_process(tmp_path, *CASES["v2 in a namespace"][1:]))
    assert (resolve_workers(None), resolve_workers(8)) == (expected, 8)


COMMAND_UNDER_QUOTA = """
import pathlib, sys
from fastfunc.cli import app
from fastfunc.runtime import cpus
cpus._PROCESS = pathlib.Path(sys.argv.pop())
def main():
    import pyarrow
    from fastfunc.dask import files
    files.connected = lambda address, workers: sys.exit(f"{workers} {pyarrow.cpu_count()}")
    run(["entropy", sys.executable, "--value", "v", "--scheduler", "local"])
run, app.main = app.main, main
app.run()
"""


def test_the_command_sizes_a_local_cluster_and_arrows_pool(tmp_path, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    process = mock_process(tmp_path, *CASES["less than one"][1:])
    run = subprocess.run([sys.executable, "-c", COMMAND_UNDER_QUOTA, process], capture_output=True)
    assert run.stderr.split() == [b"1", b"1"]
