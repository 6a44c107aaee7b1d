import gzip
import hashlib
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastfunc as ff
from fastfunc.count.rows import count_rows
from fastfunc.errors import DataError
from fastfunc.follow import logs
from fastfunc.run.state import State
from fastfunc.state import container
from fastfunc.state.lock import only_writer
from tests.count.twins import entries, figures, iso, printed
from tests.support import besides_coverage

PLUG_IN = ("--method", "mle", "--format", "csv")
CALL = ("--value", "v", "--state", "s", *PLUG_IN)
COMMAND = (sys.executable, "-m", "fastfunc", "entropy")
FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Log:
    """A CSV log that knows what has been written to it, under any name."""

    def __init__(self, cli, name="log"):
        self.cli, self.name, self.written = cli, name, Counter()

    def append(self, lines, name=None, value=None):
        with open(name or self.name, "a") as file:
            file.write("" if file.tell() else "time,v\n")
            for _ in range(lines):
                serial = self.written.total()
                self.written[symbol := value or f"{self.name}{serial * serial % 23}"] += 1
                file.write(f"{iso(serial)},{symbol}\n")
        return self

    def rotate(self, copy=False, compress=False):
        for number in range(20, 0, -1):
            for suffix in ("", ".gz"):
                if os.path.exists(old := f"{self.name}.{number}{suffix}"):
                    os.rename(old, f"{self.name}.{number + 1}{suffix}")
        (shutil.copy if copy else os.rename)(self.name, f"{self.name}.1")
        open(self.name, "w").close()
        for plain in Path().glob(f"{self.name}.*[0-9]") if compress else ():
            Path(f"{plain}.gz").write_bytes(gzip.compress(plain.read_bytes()))
            plain.unlink()

    def check(self, *names):
        found = self.cli("entropy", *names or [self.name], *CALL)
        assert printed(found.out) == [figures(self.written)] * bool(self.written), found.err
        return found._replace(err=besides_coverage(found.err))


def test_growth_is_counted_once_and_a_half_line_waits(cli):
    log = Log(cli).append(0)
    log.check()
    log.append(5).check()
    assert log.append(300).check().err == ""
    with open("log", "a") as file:
        file.write("0,ha")
    assert "waits" in log.check().err
    with open("log", "a") as file:
        file.write("lf\n")
    log.written["half"] += 1
    assert log.check().out == log.check("log", "./log").out == cli("entropy", *CALL).out


@pytest.mark.parametrize("named", [False, True], ids=["unnamed", "named"])
@pytest.mark.parametrize("seed", range(6))
def test_any_history_of_rotations_counts_each_line_once(cli, seed, named, monkeypatch):
    monkeypatch.setattr(logs, "READ_BYTES", 1000)
    generator, log = random.Random(seed), Log(cli).append(0)
    log.check()
    for _ in range(8):
        for _ in range(generator.randrange(4)):
            log.append(generator.choice([0, 1, 3, 250]))
            if generator.random() < 0.5:
                log.rotate(copy=generator.random() < 0.5, compress=generator.random() < 0.4)
        names = sorted(map(str, Path().glob("log*"))) if named else ["log"]
        generator.shuffle(names)
        assert log.check(*names).err == ""


@pytest.mark.parametrize("workers", [1, 4])
def test_blocks_that_are_read_ahead_are_saved_as_distinct_rows(cli, monkeypatch, workers):
    monkeypatch.setattr(logs, "READ_BYTES", 500)
    lines = [f"{row % 7},{row % 11}\n" for row in range(7700)]
    Path("log").write_text("k,v\n" + "".join(lines))
    call = ("entropy", "log", "--value", "v", "--by", "k", "--workers", workers)
    for _ in range(2):
        assert cli(*call, "--state", "s") == cli(*call)
        assert container.read(Path("s"))[1]["counts"].tolist() == [100] * 77


def test_a_run_that_fails_while_its_state_is_written_leaves_no_file(cli):
    Path("log").write_text("v\na\nb\nc\n")
    failed = cli("entropy", "log", "--value", "v", "--support", 2, "--state", "s")
    assert failed.status and os.listdir() == ["log"]


def test_rotated_files_from_before_the_state_are_left_alone(cli):
    log = Log(cli).append(7)
    log.rotate(compress=True)
    Path("log-other").write_text("time,v\n0,other\n")
    log.written.clear()
    log.append(3, value="new").check()
    log.append(2).rotate()
    log.append(1).check()


def test_a_writer_may_go_on_with_the_renamed_file(cli, monkeypatch):
    log = Log(cli).append(3)
    log.check()
    os.rename("log", "elsewhere")
    assert "No such file" in log.append(2, "elsewhere").check().err
    log.append(2).append(2, "elsewhere").check()
    with open("elsewhere", "a") as file:
        file.write("0,last")
    log.check()
    monkeypatch.setattr(logs, "QUIET_SECONDS", -1)
    log.written["last"] += 1
    log.check()


def test_lines_read_between_the_copy_and_the_truncation_are_not_read_again(cli):
    log = Log(cli).append(400)
    shutil.copy("log", "log.1")
    log.append(5).check()
    open("log", "w").close()
    log.append(2).check()
    log.check("log.1", "log")


def test_a_log_that_vanished_is_reported_once(cli):
    log = Log(cli).append(3)
    log.check()
    open("log", "w").close()
    assert "not counted" in log.append(9).check().err
    assert log.check().err == ""


def test_a_new_log_may_repeat_the_few_lines_of_the_old(cli):
    for total, text in ((2, "v\na\nb\n"), (5, "v\na\nb\nc\n"), (6, "v\na\n")):
        if os.path.exists("log"):
            os.rename("log", f"log.{total}")
        Path("log").write_text(text)
        for _ in range(2):
            assert printed(cli("entropy", "log", *CALL).out)[0][0] == total


def test_files_that_start_alike_are_told_apart(cli):
    start = "v\n" + "same\n" * 2000
    for name, lines in (("a", 2000), ("b", 1000), ("c", 2000)):
        Path(name).write_text(start + f"{name}\n" * lines)
    assert printed(cli("entropy", "a", "b", "c", *CALL).out)[0][:2] == (11_000, 4)
    shutil.copy("a", "d")
    found = cli("entropy", "d", "c", "b", *CALL)
    assert printed(found.out)[0][0] == 11_000 and "d repeats lines" in found.err


def test_parquet_and_utf16_are_read_once(cli):
    pq.write_table(pa.table({"v": ["a", "é"]}), "a.parquet")
    Path("b.csv").write_text("v\r\né\r\n", "utf-16")
    cli("entropy", "a.parquet", "b.csv", *CALL)
    shutil.copy("a.parquet", "c.parquet")
    Path("b.csv").write_text("v\r\né\r\nz\r\n", "utf-16")
    assert printed(cli("entropy", "c.parquet", "b.csv", *CALL).out)[0][:2] == (4, 3)


def test_syslog_keeps_its_year_across_rotation(cli):
    call = ("entropy", "log", "--value", "host", "--window", "1d", "--year", 2024, *CALL[2:])
    Path("log").write_text("Dec 31 23:59:59 a sshd: x\n")
    cli(*call)
    os.rename("log", "log.1")
    Path("log").write_text("Jan  1 00:00:01 a sshd: x\n")
    assert [row[0][:10] for row in printed(cli(*call).out, "window")] == [
        "2024-12-31",
        "2025-01-01",
    ]


def resealed(data):
    return data[:-32] + hashlib.sha256(data[:-32]).digest()


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda data: b"", "empty"),
        (lambda data: data[:10], "damaged"),
        (lambda data: data[:-1], "damaged"),
        (lambda data: data[:-40] + b"\xff" + data[-39:], "checksum"),
        (lambda data: b"time,v\n", "not a fastfunc state"),
        (lambda data: resealed(data[:8] + b"\2" + data[9:]), "upgrade"),
        (lambda data: resealed(data.replace(b'"settings"', b'"sittings"')), "damaged"),
    ],
)
def test_a_bad_state_is_refused_and_left_untouched(cli, spoil, message):
    Log(cli).append(3).check()
    Path("s").write_bytes(spoilt := spoil(Path("s").read_bytes()))
    for call in (("entropy", "log", *CALL), ("merge", "s", "--state", "t")):
        found = cli(*call)
        assert (found.status, found.out) == (1, "") and message in found.err
    assert Path("s").read_bytes() == spoilt and sorted(os.listdir()) == ["log", "s"]
    with pytest.raises(ValueError, match=message):
        ff.Accumulator.load("s")


@pytest.mark.parametrize("name", ["log-v1.state", "accumulator-v1.state"])
def test_a_right_checksum_over_wrong_arrays_never_reaches_a_kernel(name, cli):
    header, arrays = container.read(FIXTURES / name)
    for key, array in arrays.items():
        for spoilt in (array[:-1], array[::-1], array - 100, array + 100):
            container.write(Path("s"), header, {**arrays, key: spoilt})
            if header["kind"] == "log":
                found = cli("entropy", "--state", "s")
                assert found.status == 0 or "is damaged" in found.err
            else:
                try:
                    assert len(ff.Accumulator.load("s").fingerprints().keys) > 0
                except ValueError as error:
                    assert "is damaged" in str(error)


def test_version_1_files_still_open(cli):
    found = cli("entropy", "--state", FIXTURES / "log-v1.state", *PLUG_IN)
    assert printed(found.out, "window", "host") == [
        (iso(-60), "a", 3, 2, 0.636514168),
        (iso(0), "a", 3, 2, 0.636514168),
        (iso(0), "", 1, 1, 0),
        (iso(60), "", 1, 1, 0),
    ]
    # The file that it has read is known again, and only the new line is counted.
    shutil.copy(FIXTURES / "log-v1.state", "s")
    Path("log").write_text(
        "time,host,v\n" + f"{iso(0)},a,x\n" * 2 + f"{iso(1)},a,y\n{iso(61)},,x\n{iso(62)},,y\n"
    )
    found = cli("entropy", "log", "--by", "host", "--window", "2m", "--step", "1m", *CALL)
    assert [row[0] for row in printed(found.out)] == [3, 3, 2, 2]
    saved = ff.Accumulator.load(FIXTURES / "accumulator-v1.state").update(["a"], [1]).fingerprints()
    assert (saved.keys.tolist(), entries(saved)) == ([1, 2, None], [{2: 2}, {}, {1: 1}])


@pytest.mark.parametrize("other", ["--by time", "--window 1h", "--weight v", "--na x"])
def test_a_state_made_with_other_options_is_refused(cli, other):
    Log(cli).append(3).check()
    before = Path("s").read_bytes()
    for inputs in (["log"], []):
        found = cli("entropy", *inputs, *CALL, *other.split())
        assert found.status == 1 and f"has {other}" in found.err
    assert Path("s").read_bytes() == before


def test_a_second_writer_is_refused_but_a_reader_is_not(cli):
    log = Log(cli).append(3)
    shown = log.check().out
    with only_writer(Path("s")):
        assert "in use" in cli("entropy", "log", *CALL).err
        assert cli("entropy", *CALL).out == shown
    log.append(1).check()


def test_a_failed_run_changes_nothing(cli):
    log = Log(cli).append(3)
    log.check()
    Path("bad.gz").write_bytes(gzip.compress(b"v\n" + b"1\n" * 99)[:-9])
    log.append(3)
    assert cli("entropy", "log", "bad.gz", *CALL).status == 1
    log.check()


def test_a_full_disk_leaves_the_old_state(cli):
    log = Log(cli).append(3)
    log.check()
    before = Path("s").read_bytes()
    log.append(500)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before), limits[1]))
    try:
        found = cli("entropy", "log", *CALL)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert found.status == 1 and "error: s: File too large" in found.err
    assert Path("s").read_bytes() == before and sorted(os.listdir()) == ["log", "s"]
    if os.path.exists("/dev/full"):
        assert "No space left" in cli("entropy", "log", *CALL, "--output", "/dev/full").err
    log.check()


@pytest.mark.parametrize("sign", [".s.lock", ".s.part"], ids=["reading", "saving"])
def test_kill_9_loses_and_repeats_nothing(cli, sign):
    Path("log").write_text("v\nfirst\n")
    cli("entropy", "log", *CALL)
    with open("log", "a") as file:
        file.writelines(f"{number}\n" for number in range(400_000))
    with subprocess.Popen([*COMMAND, "log", *CALL], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not os.path.exists(sign):
            time.sleep(0.0005)
        process.send_signal(signal.SIGKILL)
    assert printed(cli("entropy", "log", *CALL).out)[0][:2] == (400_001, 400_001)
    assert sorted(os.listdir()) == ["log", "s"]


def test_merged_states_equal_one_run_and_go_on_from_there(cli):
    call = ("--value", "v", "--window", "1m", "--step", "20s", "--format", "csv")
    first, second = Log(cli, "a").append(90), Log(cli, "b").append(200)
    for _ in range(2):  # the second merge brings the first up to date
        for log in (first, second):
            cli("entropy", log.append(5).name, *call, "--state", f"{log.name}.state")
        assert cli("merge", "b.state", "a.state", "--state", "all") == (0, "", "")
        assert cli("entropy", "--state", "all", *call).out == cli("entropy", "a", "b", *call).out
    first.append(4)
    assert cli("entropy", "a", *call, "--state", "all").out == cli("entropy", "a", "b", *call).out


def test_merge_keeps_what_only_its_target_holds(cli):
    for name in "ab":
        cli("entropy", Log(cli, name).append(3).name, "--value", "v", "--state", f"{name}.state")
    cli("merge", "a.state", "--state", "b.state")
    assert ff.Accumulator.load("b.state").fingerprints().n == 6


def test_merge_refuses_to_count_lines_twice(cli):
    log = Log(cli).append(3)
    log.check()
    shutil.copy("s", "copy")
    cli("entropy", log.append(500).name, "--value", "v", "--state", "longer")
    cli("entropy", "log", "--value", "time", "--state", "times")
    for other, message in (
        ("s", "twice"),
        ("copy", "twice"),
        ("longer", "twice"),
        ("times", "--value"),
    ):
        found = cli("merge", "s", other, "--state", "all")
        assert found.status == 1 and message in found.err and not os.path.exists("all")
    assert cli("merge", "s", "longer", "--state", "all", "--allow-overlap").status == 0
    assert ff.Accumulator.load("all").fingerprints().n == 506


def spoilt_versions(node):
    """The JSON value with one part at a time replaced by something of another kind."""
    yield from (None, -1, 1e30, "x", [[]])
    if isinstance(node, dict):
        for key, inner in node.items():
            yield from ({**node, key: other} for other in spoilt_versions(inner))
    elif isinstance(node, list) and node:
        yield from ([other, *node[1:]] for other in spoilt_versions(node[0]))


@pytest.mark.parametrize("name", ["log-v1.state", "accumulator-v1.state"])
def test_a_wrong_header_is_understood_or_called_damaged(name):
    header, arrays = container.read(FIXTURES / name)
    for spoilt in filter(lambda version: isinstance(version, dict), spoilt_versions(header)):
        container.write(Path("s"), spoilt, arrays)
        try:
            if header["kind"] == "log":
                state = State.load(Path("s"))
                counted = count_rows(state.run.rows(), state.run.query.windows, 1).fingerprints
            else:
                counted = ff.Accumulator.load("s").fingerprints()
            assert counted.sizes.sum() in (4, 8)
        except DataError as error:
            assert "is damaged" in str(error)


def test_an_old_syslog_file_takes_its_year_from_when_it_was_written(cli):
    Path("old.log").write_text("Jan 26 00:00:05 host sshd[1]: hello\n" * 3)
    os.utime("old.log", (1_550_000_000,) * 2)  # February 2019
    call = ("entropy", "old.log", "--value", "host", "--window", "1d", *PLUG_IN)
    assert "2019-01-26T" in cli(*call).out
    assert "2019-01-26T" in cli(*call, "--state", "s").out


@pytest.mark.parametrize("novelty", ["setting", "format"])
def test_what_a_later_release_stored_is_called_newer(cli, novelty):
    Path("log").write_text("v\na\n")
    assert cli("entropy", "log", *CALL).status == 0
    header, arrays = container.read(Path("s"))
    if novelty == "setting":
        header["settings"]["colour"] = "red"
    else:
        header["files"][0]["position"]["layout"]["format"] = "runes"
    container.write(Path("s"), header, arrays)
    before = Path("s").read_bytes()
    Path("log").write_text("v\na\nb\n")
    status, _, error = cli("entropy", "log", *CALL)
    assert status == 1 and "newer than this fastfunc" in error and "damaged" not in error
    assert Path("s").read_bytes() == before
