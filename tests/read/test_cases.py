"""Small logs, model-written in the shapes that servers write, each with its right answer."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "cases.json").read_text())


def figures(outcome):
    rows = map(json.loads, outcome.out.splitlines())
    return sorted([row["n"], row["distinct"], round(row["entropy"], 9)] for row in rows)


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case["arguments"][:3]))
def test_a_case_gets_its_answer_at_once_and_in_two_runs(case, cli, tmp_path):
    (name, *flags), state = case["arguments"], tmp_path / "state"
    flags += ["--method", "mle", "--format", "jsonl"]
    outcome = cli("entropy", FOLDER / name, *flags)
    if "says" in case:
        assert outcome.status == 2 and all(words in outcome.err for words in case["says"])
        assert (FOLDER / name).read_text().splitlines()[0] in outcome.err
        return
    assert (outcome.status, figures(outcome)) == (0, sorted(case["rows"]))
    data, log = (FOLDER / name).read_bytes(), tmp_path / name
    for size in (len(data) * 3 // 4, len(data)):
        log.write_bytes(data[:size])
        resumed = cli("entropy", log, *flags, "--state", state)
    assert (resumed.status, resumed.out) == (0, outcome.out)
