"""Each in-memory workload against its fastest peer."""

import time

import numpy as np
import pyarrow.compute as pc
import pytest

from bench import peers
from bench.memory import extra_peak_bytes
from bench.report import Speed
from bench.workloads import SMALL, WORKLOADS, make
from fastfunc.runtime import scheduler
from tests import naive

WITH_NUMPY = ("medium", "codes", "skewed", "single")
# The most extra memory, as a share of the input.
MEMORY_LIMITS = {"short": 0.25, "medium": 0.25, "single": 2, "grouped": 2}
FINALISTS = 3


def read_through(data):
    """Touch every byte of the input once, on all cores."""
    workers, pieces = scheduler.resolve_workers(None), []
    for column in data.columns:
        for buffer in [column] if isinstance(column, np.ndarray) else column.buffers()[1:]:
            pieces += np.array_split(np.frombuffer(buffer, np.uint8), workers)
    return scheduler.run(np.max, pieces, workers)


def last_fingerprint(data):
    """The last stream's, by a route that shares nothing with the engine."""
    if data.are_counts:
        return naive.fingerprint_of_counts(data.values[-1])
    if data.are_strings:
        return naive.fingerprint(list(data.values[-1].as_py()))
    if data.by is not None:
        return naive.fingerprint(
            pc.filter(data.values, pc.equal(data.by, pc.max(data.by))).tolist()
        )
    last = (
        np.atleast_2d(data.values)[-1] if data.offsets is None else data.values[data.offsets[-2] :]
    )
    return naive.fingerprint_of_counts(np.unique(last, return_counts=True)[1].tolist())


@pytest.mark.parametrize("name", WORKLOADS)
def test_workload(name, full, race, report, require):
    data, workload = make(name, 1 if full else SMALL), WORKLOADS[name]
    plugin, heats = np.atleast_1d(data.entropy("mle")), {}
    with peers.idioms(data, name in WITH_NUMPY) as idioms:
        for label, idiom in idioms.items():
            began = time.perf_counter()
            answer = idiom.run()
            heats[label] = time.perf_counter() - began
            np.testing.assert_allclose(idiom.read(answer), plugin, atol=1e-7, err_msg=label)
        print({label: round(seconds, 3) for label, seconds in heats.items()})
        finalists = {label: idioms[label].run for label in sorted(heats, key=heats.get)[:FINALISTS]}
        laps = race({"fastfunc": data.entropy, "reading": lambda: read_through(data), **finalists})
    ours = laps["fastfunc"]
    expected = naive.jvhw_entropy(last_fingerprint(data))
    assert np.atleast_1d(ours.answer)[-1] == pytest.approx(expected, abs=1e-7)
    best, peak = (
        min(finalists, key=lambda label: laps[label].seconds),
        extra_peak_bytes(data.entropy),
    )
    speed = Speed(
        name,
        data.samples,
        ours.seconds,
        best.split()[0],
        laps[best].seconds,
        workload.required,
        workload.goal,
        laps["reading"].seconds,
        peak,
    )
    report.speeds.append(speed)
    if name in MEMORY_LIMITS:
        require(
            f"`{name}`: extra peak memory / input", peak / data.nbytes, at_most=MEMORY_LIMITS[name]
        )
    assert speed.ratio >= workload.required or not full
