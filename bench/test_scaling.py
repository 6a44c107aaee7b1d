"""fastfunc against itself: by method, workers, size and pattern of labels."""

from collections import Counter
from functools import partial

import numpy as np
import pytest
import scipy.stats

import fastfunc as ff
from bench.memory import return_free_memory
from bench.workloads import SMALL, WORKLOADS, Data, make, ranks
from fastfunc.runtime.scheduler import resolve_workers

ROUNDS = 15


@pytest.fixture
def scale(full):
    return 1 if full else SMALL


@pytest.mark.parametrize("name", ["short", "medium"])
def test_jvhw_costs_little_more_than_the_plugin(name, scale, race, require):
    data = make(name, scale)
    jvhw, mle = race(
        {method: partial(data.entropy, method) for method in ("jvhw", "mle")}, ROUNDS
    ).values()
    assert jvhw.answer.mean() > mle.answer.mean()
    require(f"`{name}`: time of `jvhw` / `mle`", jvhw.seconds / mle.seconds, at_most=1.3)


@pytest.mark.skipif(resolve_workers(None) < 2, reason="needs two CPUs")
@pytest.mark.parametrize("name", ["short", "skewed", "single", "grouped"])
def test_two_workers(name, scale, race, require):
    data = make(name, scale)
    two, one = race({str(n): partial(data.entropy, workers=n) for n in (2, 1)}, ROUNDS).values()
    assert np.array_equal(two.answer, one.answer)
    require(f"`{name}`: speed of two workers / one", one.seconds / two.seconds, at_least=1.6)


@pytest.mark.parametrize("name", ["short", "grouped"])
def test_ten_times_the_data(name, scale, race, require):
    calls = {"whole": make(name, scale).entropy, "tenth": make(name, scale / 10).entropy}
    whole, tenth = race(calls, ROUNDS).values()
    assert len(whole.answer) == 10 * len(tenth.answer)
    require(f"`{name}`: time of all / a tenth", whole.seconds / tenth.seconds, at_most=13)


@pytest.mark.parametrize("name", WORKLOADS)
def test_first_call(name, scale, race, require):
    """With the kernels loaded, but no memory left from an earlier call."""
    data = make(name, scale)
    # A round runs these in order, and then the first.
    laps = race({"repeated": data.entropy, "": return_free_memory, "first": data.entropy})
    assert np.array_equal(laps["first"].answer, laps["repeated"].answer)
    for call in ("first", "repeated"):
        require(f"`{name}`: {call} call, ns a sample", laps[call].seconds / data.samples * 1e9)


def test_list_of_words(scale, race, require):
    draws = ranks(np.random.default_rng(2015), 50_000, round(2_000_000 * scale))
    words = " ".join(f"w{rank:x}" for rank in draws.tolist()).split()
    calls = {"fastfunc": lambda: ff.entropy(words), "Counter": lambda: Counter(words)}
    ours, theirs = race(calls, ROUNDS).values()
    assert ours.answer == ff.entropy(ff.from_counts(theirs.answer))
    what = "a list of 2·10⁶ words: time / `collections.Counter`"
    require(what, ours.seconds / theirs.seconds, at_most=1.25)


def test_one_small_call(full, race, require):
    samples, calls = make("short", SMALL).values[0], range(500 if full else 1)
    ours, theirs = race(
        {
            "fastfunc": lambda: [ff.entropy(samples) for _ in calls],
            "SciPy": lambda: [
                scipy.stats.entropy(np.unique(samples, return_counts=True)[1]) for _ in calls
            ],
        },
        ROUNDS,
    ).values()
    assert ff.entropy(samples, method="mle") == pytest.approx(theirs.answer[0])
    require(
        "one call on 100 samples: time / `np.unique` and SciPy",
        ours.seconds / theirs.seconds,
        at_most=1,
    )


def _patterns(column):
    """The same column under other labels, and columns of its shape in other patterns."""
    codes = np.unique(column, return_inverse=True)[1].reshape(column.shape)
    return {
        "random": column,
        "renumbered": codes,
        "multiples of 2^32": codes << 32,
        "sorted": np.sort(column),
        "consecutive": np.arange(column.size).reshape(column.shape),
        "constant": np.full_like(column, column.flat[0]),
    }


@pytest.mark.filterwarnings("ignore::fastfunc.errors.UndersampledWarning")
@pytest.mark.parametrize("name", ["short", "medium", "single", "grouped"])
def test_patterned_labels(name, scale, race, require):
    data = make(name, scale)
    variants = {
        pattern: Data(values, data.by) for pattern, values in _patterns(data.values).items()
    }
    laps = race({pattern: variant.entropy for pattern, variant in variants.items()})
    for relabelled in ("renumbered", "multiples of 2^32"):
        assert np.array_equal(laps[relabelled].answer, laps["random"].answer)
    assert not np.any(laps["constant"].answer)
    random = laps.pop("random").seconds
    slowest = max(laps, key=lambda pattern: laps[pattern].seconds)
    print({pattern: round(lap.seconds / random, 2) for pattern, lap in laps.items()})
    what = f"`{name}`: time of the slowest pattern of labels / random ones"
    require(what, laps[slowest].seconds / random, at_most=2)
