"""Rotation of all kinds, seen from a named log and from its folder, between runs and live."""

import gzip
import os
import random
import shutil
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from fastfunc.follow import history, logs, watching
from fastfunc.follow.history import History
from fastfunc.follow.sources import follow_source
from fastfunc.read.files.folders import find_files
from fastfunc.read.options import ReadOptions
from fastfunc.state import container
from tests.count.twins import printed
from tests.support import ROOT, besides_coverage

CALL = ("--value", "v", "--state", "s", "--method", "mle", "--format", "csv")
FIXTURES = ROOT / "tests" / "state" / "fixtures"
LOG = "d/app.log"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("d")


class Server:
    """Writes lines that are all different. Unless it appends, truncation leaves a hole."""

    def __init__(self, appends=False, place=0, form="d/app.log.{}"):
        self.appends, self.place, self.form, self.lines = appends, place, form, 0
        Path(LOG).touch()

    def write(self, lines):
        numbers = range(self.lines, self.lines + lines)
        self.lines += lines
        with open(LOG, "ab" if self.appends else "r+b") as file:
            file.seek(self.place)
            self.place += file.write(b"".join(b'{"v": %d}\n' % number for number in numbers))
        return self

    def steps(self, copy=True, compress=False):
        """One rotation, with a pause after each thing that another process could see."""
        for number in range(30, 0, -1):
            for suffix in ("", ".gz"):
                if os.path.exists(old := self.form.format(number) + suffix):
                    os.rename(old, self.form.format(number + 1) + suffix)
        yield
        first = Path(self.form.format(1))
        if copy:
            data = Path(LOG).read_bytes()
            time.sleep(0.005)  # for the file system's clock to tick
            for size in (len(data) - 15, len(data)):
                first.write_bytes(data[: max(size, 0)])
                yield
        else:
            os.rename(LOG, first)
            self.place = 0
        open(LOG, "w").close()
        yield
        if compress:
            data = gzip.compress(first.read_bytes(), 1)
            for size in (0, len(data) // 2, len(data)):
                Path(f"{first}.gz").write_bytes(data[:size])
                yield
            first.unlink()

    def rotate(self, **how):
        list(self.steps(**how))
        return self


@pytest.fixture
def counted(cli):
    """Runs with the state, and gives how many lines it holds. None may be there twice."""

    def run(*names, told=""):
        found = cli("entropy", *names, *CALL)
        lines = besides_coverage(found.err).splitlines()
        notices = [line for line in lines if "undersampled" not in line]
        assert found.status == 0, found.err
        assert told is None or [told in notice for notice in notices] == [True] * bool(told), (
            notices
        )
        samples, distinct = (printed(found.out) or [(0, 0)])[0][:2]
        assert samples == distinct
        return samples

    return run


class Follower:
    """Follows one poll at a time, so that the order of events is certain."""

    def __init__(self, name, stack):
        self.values, self.notices = [], []
        reading = logs.Resuming(History(), ReadOptions(("v",)), self.notices.append)
        self.watch = watching.FolderWatch(lambda: find_files([name], lambda notice: None), reading)
        self.source = None if os.path.isdir(name) else follow_source(name, reading)
        stack.enter_context(closing(self.source or self.watch))

    def step(self):
        if self.source is None:
            self.watch.list_again()
            self.watch.arrivals()
        for source in [self.source] if self.source else list(self.watch.members.values()):
            if (blocks := source.poll()) is not None:
                self.values += [int(v) for b in blocks for v in b.data.columns[0].to_pylist()]
                return True
        return False

    def catch_up(self):
        while self.step():
            pass
        return sorted(self.values)


@pytest.fixture
def follow():
    with ExitStack() as stack:
        yield lambda name: Follower(name, stack)


def random_server(seed):
    generator = random.Random(seed)
    form = generator.choice(["d/app.log.{}", "d/app.{}.log"])
    return generator, Server(seed % 3 == 0, generator.choice([0, 70_000]), form)


def play(generator, server, look):
    """Write and rotate at random, and now and then `look`, even amid a rotation."""
    for _ in range(generator.randrange(4)):
        server.write(generator.choice([0, 1, 3, 500]))
        if generator.random() < 0.6:
            for _ in server.steps(generator.random() < 0.75, generator.random() < 0.4):
                if generator.random() < 0.25:
                    look()


@pytest.mark.parametrize("name", [LOG, "d"])
@pytest.mark.parametrize("seed", range(4))
def test_any_rotations_between_runs(counted, name, seed):
    generator, server = random_server(seed)
    counted(name)
    for _ in range(6):
        play(generator, server, lambda: counted(name, told=None))
        assert counted(name) == server.lines


@pytest.mark.parametrize("name", [LOG, "d"])
@pytest.mark.parametrize("seed", [*range(12), 36, 39, 52, 193])
def test_any_rotations_while_following(follow, name, seed, monkeypatch):
    monkeypatch.setattr(logs, "READ_BYTES", 3000)
    monkeypatch.setattr(watching, "FIRST_READ_BYTES", 100)
    monkeypatch.setattr(watching, "MOST_OPEN", [0, 64][seed % 2])
    generator, server = random_server(seed)
    follower = follow(name)
    for _ in range(6):
        play(generator, server, lambda: [follower.step() for _ in range(generator.randrange(9))])
        follower.catch_up()
        server.write(1)
        assert follower.catch_up() == list(range(server.lines))
    assert [notice for notice in follower.notices if "counted once" not in notice] == []


def test_rotations_with_holes_are_told_from_those_before_the_state(counted):
    server = Server(place=70_000).write(100).rotate().write(100)
    assert counted(LOG) == 100
    for _ in range(3):
        server.write(100).rotate(compress=True)
    server.write(100)
    assert counted(LOG) == 500


@pytest.mark.parametrize("name", [LOG, "d"])
def test_a_log_that_regrows_around_a_hole_with_no_copy_is_reported(counted, follow, name):
    server = Server(place=70_000).write(10)
    follower = follow(name)
    assert counted(name) == len(follower.catch_up()) == 10
    open(LOG, "w").close()
    server.write(5)
    assert counted(name, told="not counted") == counted(name) == len(follower.catch_up()) == 15
    follower.catch_up()
    assert len(follower.notices) == 1 and "not counted" in follower.notices[0]


def test_a_file_that_moves_while_it_is_sought(counted, monkeypatch):
    server = Server().write(5)
    counted(LOG)
    server.write(5).rotate().write(5)

    def opened_late(paths, opened=history._opened):
        if os.path.exists("d/app.log.1"):
            os.rename("d/app.log.1", "d/app.log.2")
        return opened(paths)

    monkeypatch.setattr(history, "_opened", opened_late)
    assert counted(LOG) == 15


def test_huge_holes_at_the_start_and_in_the_middle(counted, follow):
    Server(place=1 << 20).write(3)
    if not hasattr(os, "SEEK_DATA") or os.stat(LOG).st_blocks > 1000:
        pytest.skip("this file system stores holes")
    os.remove(LOG)
    server = Server(place=1 << 39)
    follower = follow(LOG)
    for lines in (3, 6, 9):
        server.write(3).place += 1 << 39
        assert counted(LOG) == len(follower.catch_up()) == lines


@pytest.mark.parametrize("name", [LOG, "d"])
def test_room_that_a_writer_set_aside_is_read_once_filled(counted, follow, name):
    server = Server()
    os.truncate(LOG, 100_000)
    follower = follow(name)
    for lines in range(1, 6):
        server.write(1)
        assert counted(name) == lines and follower.catch_up() == list(range(lines))
    assert follower.notices == []


def test_a_copy_in_the_folder_adds_nothing_in_any_run(counted):
    server = Server().write(5)
    for lines in (10, 15):
        shutil.copy(LOG, f"d/a-backup-{lines}")
        server.write(5)
        assert counted("d", told=None) == counted("d", told=None) == lines


def test_a_state_may_go_from_a_log_to_its_folder_and_back(counted):
    server = Server().write(5)
    for lines, name in zip((5, 15, 25, 35), ("d", LOG, "d", LOG), strict=True):
        assert counted(name) == lines
        server.write(5).rotate().write(5)
    assert counted(LOG, "d", "d/app.log.1") == 45


def test_a_compressed_file_that_is_still_arriving(follow, monkeypatch):
    monkeypatch.setattr(watching, "FIRST_READ_BYTES", 100)
    data = gzip.compress(b"".join(b'{"v": %d}\n' % number for number in range(20_000)))
    follower = follow("d")
    os.makedirs("d/2025/01")
    for size in (0, 1, 30, len(data) - 9):
        Path("d/2025/01/a.gz").write_bytes(data[:size])
        follower.catch_up()
    assert follower.notices == []
    monkeypatch.setattr(watching, "UNFINISHED_SECONDS", -1)
    assert follower.catch_up() and "cut short" in follower.notices[0]
    Path("d/2025/01/a.gz").write_bytes(data)
    assert follower.catch_up() == list(range(20_000)) and not follower.watch.members


def logs_that_release_1_read(form):
    """`holes-v1.state` is what release 0.1.0 made of the log, which is 100 lines, after this."""
    return Server(place=70_000, form=form).write(50).rotate(compress=True).write(100)


@pytest.mark.parametrize("form", ["d/app.log.{}", "d/app.{}.log"])
@pytest.mark.parametrize("rotations", [0, 1, 3])
def test_a_state_that_the_first_release_made_of_a_log_with_a_hole(counted, form, rotations):
    server = logs_that_release_1_read(form)
    os.utime(form.format(1) + ".gz", (1000, 1000))
    header, arrays = container.read(FIXTURES / "holes-v1.state")
    path = os.path.abspath(LOG)
    header["files"][0] |= {"origin": path, "path": path, "inode": os.stat(LOG).st_ino}
    header["earlier"] = {path: header["earlier"]["app.log"] * form.endswith("}")}
    container.write(Path("s"), header, arrays)
    os.utime("s", (2000, 2000))
    for _ in range(rotations):
        server.write(10).rotate(compress=True)
    server.write(10)
    assert counted(LOG) == server.lines - 50
    server.write(10).rotate().write(10).rotate().write(1)
    assert counted(LOG) == server.lines - 50
    assert counted("d") == server.lines
