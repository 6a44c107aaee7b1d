import math
from collections import Counter, defaultdict

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfunc as ff
from bench import events
from bench.changes import trials

MINUTE = 60_000_000


def median(values, weights):
    pairs = sorted(zip(values, weights, strict=True))
    return next(v for v, _ in pairs if sum(w for u, w in pairs if u <= v) >= sum(weights) / 2)


def estimate(counts):
    """The plug-in entropy, and its error's variance."""
    n, rare = counts.total(), sum(count == 1 for count in counts.values())
    entropy = -sum(count / n * math.log(count / n) for count in counts.values())
    return entropy, 4 / n + 4 * (rare / n) ** 2 / (n - rare + 1)


def judged(counts, baseline):
    """The twin: expected, score, new, top, top_share and usual_share."""
    h, e = np.array(list(map(estimate, baseline))).T
    first = 1 / np.sqrt(0.35**2 + e)
    level = median(h, first)
    wander = max(median((h - level) ** 2 / 0.455 - e, first), 0) + 0.15**2
    for _ in range(2):
        weights = (abs(h - level) <= 2.5 * np.sqrt(wander + e)) / (wander + e)
        level = np.average(h, weights=weights)
        wander = max(np.average((h - level) ** 2 - e, weights=weights), 0) + 0.15**2
    entropy, error = estimate(counts)
    score = (entropy - level) / math.sqrt(wander + error + 1 / weights.sum())
    usual = abs(h - level) <= 2.5 * np.sqrt(wander + e)
    pool = sum((own for own, kept in zip(baseline, usual, strict=True) if kept), Counter())
    shares = {s: (count / counts.total(), pool[s] / pool.total()) for s, count in counts.items()}
    top = max(sorted(shares), key=lambda symbol: shares[symbol][0] - shares[symbol][1])
    new = sum(count for symbol, count in counts.items() if not pool[symbol]) / counts.total()
    return level, score if max(counts.values()) > 1 else max(score, 0), new, top, *shares[top]


def random_log(seed):
    """Two keys, with gaps in time, windows of all sizes, and now and then a narrow one."""
    rng, parts = np.random.default_rng(seed), []
    for key in "ab":
        for minute in np.sort(rng.choice(40, rng.integers(1, 30), replace=False)):
            size, widths = rng.choice([1, 6, 40, 200]), rng.choice([2, 30], 2, p=[0.15, 0.85])
            x, y = rng.integers(0, widths, (size, 2)).T
            time = np.datetime64(int(minute) * MINUTE, "us")
            parts.append(
                pd.DataFrame(
                    {"key": key, "time": time, "x": x, "y": np.char.add("y", y.astype(str))}
                )
            )
    return pd.concat(parts).sample(frac=1, random_state=0).reset_index(drop=True)


@given(st.integers(0, 12), st.sampled_from([8, 11]))
def test_rows_are_those_of_the_twin(seed, length):
    log, expected, history = random_log(seed), [], defaultdict(list)
    for (_, key), rows in log.groupby(["time", "key"]):
        for field in "xy":
            counts, earlier = Counter(map(str, rows[field])), history[key, field]
            scored = judged(counts, earlier[-length:]) if len(earlier) >= 8 else [None] * 6
            expected.append((key, field, len(rows), estimate(counts)[0], *scored))
            earlier.append(counts)
    table = pa.Table.from_pandas(log)
    asked = {"window": "1m", "by": "key", "baseline": length, "method": "mle"}
    every = ff.changes(table, ["x", "y"], all=True, **asked)
    found = every.drop_columns(["window", "unusual"]).to_pylist()
    assert [tuple(row.values()) for row in found] == [pytest.approx(row) for row in expected]
    beyond = np.array([abs(row[5] or 0) > 3 for row in expected]).reshape(-1, 2).any(axis=1)
    assert every["unusual"].to_pylist() == beyond.repeat(2).tolist()
    unusual = every.filter(every["unusual"]).drop_columns("unusual")
    assert ff.changes(table, ["x", "y"], **asked).to_pylist() == unusual.to_pylist()


def steady_log(widths):
    symbols = np.concatenate([np.arange(200) % width for width in widths])
    return pa.table(
        {"time": (np.arange(len(symbols)) // 200 * MINUTE).view("M8[us]"), "v": symbols}
    )


def test_a_lasting_change_is_flagged_and_then_becomes_normal():
    found = ff.changes(steady_log([20] * 24 + [2] * 30), "v", window="1m", all=True, base=2)
    flags = found["unusual"].to_pylist()
    assert flags[:24] == [False] * 24 and flags[24:34] == [True] * 10 and not any(flags[38:])
    assert found["usual_share"][33].as_py() == 1 / 20  # the change is not yet in the baseline
    assert found["expected"][24].as_py() == pytest.approx(math.log2(20), abs=0.1)
    assert found["expected"][-1].as_py() == pytest.approx(1, abs=0.01)


def test_a_quiet_window_with_no_repeat_is_no_alarm():
    sizes = [3000] * 10 + [20]
    times = np.repeat(np.arange(11) * MINUTE, sizes).view("M8[us]")
    found = ff.changes(
        pa.table({"time": times, "v": np.arange(len(times))}), "v", window="1m", all=True
    )
    assert found["entropy"][-1].as_py() < found["expected"][-1].as_py() - 4
    assert found["score"][-1].as_py() == 0


@pytest.mark.parametrize("kind", [pa.Table.to_pandas, pl.from_arrow, duckdb.from_arrow])
@pytest.mark.parametrize("widths", [[20] * 9 + [1], [20]])
def test_a_frame_comes_back_in_its_own_kind(kind, widths):
    frame = kind(steady_log(widths))
    found = ff.changes(frame, "v", window="1m")
    assert type(found) is type(frame)
    assert pa.table(found).select(["field", "top", "top_share"]).to_pylist() == [
        {"field": "v", "top": "0", "top_share": 1.0}
    ] * (len(widths) > 1)


def test_no_rows_and_values_of_any_type():
    assert len(ff.changes(steady_log([2])[:0], ["v", "time"], window="1m", all=True)) == 0
    frame = steady_log([20] * 9 + [1]).to_pandas()
    frame["pair"], frame["day"] = (
        [(v, "a") for v in frame["v"]],
        pd.to_datetime(frame["v"], unit="D"),
    )
    found = ff.changes(frame, ["pair", "day"], window="1m")
    assert found["top"][0] == "(0, 'a')" and found["top"][1].startswith("1970-01-01T00:00:00")


@pytest.mark.parametrize(
    "wrong", [{"window": None}, {"baseline": 7}, {"threshold": 0}, {"threshold": math.nan}]
)
def test_a_bad_choice_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        ff.changes(steady_log([2]), "v", **{"window": "1m"} | wrong)


def test_alarms_and_catches_on_a_real_log(shared_data):
    log = events.read_log(shared_data / "access.log", ("client", "path"), events.HOUR)
    assert trials(log, events.untouched, "jvhw").flagged.mean() <= 0.05
    assert trials(log, events.thinned, "jvhw").flagged.mean() <= 0.15
    for kind, culprits in events.CULPRITS.items():
        found = trials(log, events.attack(kind, 3), "jvhw", culprits)
        assert found.flagged.mean() >= 0.85 and found.named.mean() >= 0.75
