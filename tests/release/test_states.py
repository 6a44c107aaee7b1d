"""The states in `states-57f2157` are as that release wrote them, and never change."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import fastfunc as ff
from tests.read.bundles.helpers import write
from tests.release import states

FOLDER = Path(__file__).parent / "states-57f2157"
TABLES = json.loads((FOLDER / "tables.json").read_text())


def rounded(table):
    return re.sub(r"\d\.\d{10,}", lambda number: f"{float(number[0]):.9f}", table)


@pytest.mark.parametrize("name", TABLES)
def test_a_state_reports_and_resumes(name, cli, in_scratch_folder):
    shutil.copy(FOLDER / f"{name}.state", "s")
    assert rounded(cli("entropy", "--state", "s", *states.PLUG_IN).out) == rounded(TABLES[name])
    files, arguments = states.CASES[name]
    # Archives are stamped with the time, so those that the state has read cannot be made again.
    earlier, later = files(states.EARLIER), files(states.LATER)
    write({file: data for file, data in later.items() if len(later) == 1 or file not in earlier})
    call = ("entropy", *shlex.split(arguments), *states.PLUG_IN)
    resumed = cli(*call, "--state", "s")
    write(later)
    assert resumed.status == 0 and resumed.out == cli(*call).out != TABLES[name]


def test_an_accumulator_goes_on_counting():
    saved = ff.Accumulator.load(FOLDER / "accumulator.state")
    counted = saved.update(["b", "b"], by=[7, None]).fingerprints()
    assert counted.keys.tolist() == [7, 8, None]
    assert (counted.n.tolist(), counted.distinct.tolist()) == ([4, 0, 5], [2, 0, 1])
