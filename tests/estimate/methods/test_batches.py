"""What every method promises of a batch, and of its arguments."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfunc as ff
from fastfunc import methods
from fastfunc.estimate.methods import CLASS_NAMES, bub, resolve_method, unseen
from fastfunc.estimate.methods.dirichlet import dirichlet_entropies
from fastfunc.estimate.repeats import without_repeats
from fastfunc.estimate.sums import new_memo
from fastfunc.runtime.arrays import frozen
from tests.estimate.methods.samples import estimate
from tests.support import ROOT

NEED_SUPPORT = {"shrinkage", "dirichlet", "bayes", "nsb", "bub", "wu_yang"}
BASELINES = [name for name in CLASS_NAMES if name not in ("jvhw", "mle", "adaptive")]


@pytest.mark.parametrize("method", [*BASELINES, methods.JVHWPaper(split=True, seed=3)], ids=str)
def test_a_stream_is_the_same_alone_or_in_any_batch(method):
    rng = np.random.default_rng(0)
    streams = [rng.zipf(1.4, size) % 300 for size in (0, 1, 2, 19, 20, 300, 300, 300, 2000)]
    pairs = [(stream, support) for stream in streams for support in (300, 301, 10**9)]
    alone = np.array([ff.entropy(x, method=method, support=support) for x, support in pairs])
    assert np.isnan(alone[:3]).all() and np.isfinite(alone[-12:]).all()
    picks = np.repeat(rng.integers(len(pairs), size=5000), 2)
    batch = ff.from_samples([stream for stream, _ in pairs]).take(picks)
    supports = np.array([support for _, support in pairs])[picks]
    for workers in (1, 3):
        found = ff.entropy(batch, method=method, support=supports, workers=workers)
        np.testing.assert_array_equal(found, alone[picks])


@pytest.mark.parametrize("method", BASELINES)
def test_samples_and_batches_of_no_streams(method):
    samples = np.random.default_rng(1).integers(9, size=(2, 3, 25))
    support = 9 if method in NEED_SUPPORT else None
    direct = ff.entropy(samples, method=method, support=support)
    assert direct[1, 2] == ff.entropy(samples[1, 2], method=method, support=support)
    assert ff.entropy(np.empty((0, 4), int), method=method, support=support).shape == (0,)


@pytest.mark.parametrize("method", sorted(NEED_SUPPORT))
def test_a_method_that_needs_support_says_so(method):
    with pytest.raises(ValueError, match=f"'{method}' needs support"):
        ff.entropy([1, 1, 2], method=method)
    with pytest.raises(ValueError, match=f"'{method}' takes a support of at most 1e"):
        ff.entropy([1, 1, 2], method=method, support=1e300)


def test_supports_that_change_too_often_to_number():
    supports = np.arange(2.0, 2**20 + 50)
    batch = ff.from_fingerprint({1: 2}).take(np.zeros(len(supports), int))
    # One call sees them all, so its memo must start afresh part-way.
    found = batch.evaluate(
        dirichlet_entropies,
        1.0,
        workers=1,
        per_stream=[frozen(supports)],
        scratch=new_memo,
        grain=1 << 40,
    )
    np.testing.assert_allclose(found, np.log(supports + 2) - 4 * np.log(2) / (supports + 2))


@given(
    st.lists(st.tuples(st.dictionaries(*[st.integers(1, 2)] * 2), st.integers(4, 5)), min_size=1)
)
def test_repeats_are_found_exactly(streams):
    batch = ff.from_fingerprint([f for f, _ in streams])
    sizes = np.array([float(support) for _, support in streams])
    _, kept, positions = without_repeats(batch, sizes)
    firsts = [stream for at, stream in enumerate(streams) if stream not in streams[:at]]
    assert positions.tolist() == [firsts.index(stream) for stream in streams]
    assert kept.tolist() == [support for _, support in firsts]


def test_slow_work_is_done_once(monkeypatch):
    batch, solved = ff.from_fingerprint([{1: 30, 2: 5}, {1: 20, 2: 10}] * 50), []
    monkeypatch.setattr(unseen, "fitted_entropy", lambda *given: solved.append(given) or 0.0)
    ff.entropy(batch, method="unseen")
    assert len(solved) == 2
    bub.corrections.cache_clear()
    for _ in range(2):
        ff.entropy(batch, method="bub", support=99)
    assert bub.corrections.cache_info().misses == 1


@pytest.mark.parametrize(
    ("name", "field", "value", "error"),
    [
        ("dirichlet", "a", 0, ValueError),
        ("dirichlet", "a", "1", TypeError),
        ("bayes", "a", float("nan"), ValueError),
        ("bub", "k_max", 2.5, TypeError),
        ("bub", "k_max", 21, ValueError),
        ("unseen", "grid_ratio", 1, ValueError),
        ("unseen", "slack", None, TypeError),
        ("wu_yang", "degree", 201, ValueError),
        ("wu_yang", "threshold", True, TypeError),
        ("wu_yang", "scale", -1, ValueError),
        ("jvhw_paper", "c1", 0, ValueError),
        ("jvhw_paper", "c2", float("inf"), ValueError),
        ("jvhw_paper", "split", "no", TypeError),
        ("jvhw_paper", "seed", -1, ValueError),
    ],
)
def test_a_bad_parameter_is_named(name, field, value, error):
    with pytest.raises(error, match=f"{CLASS_NAMES[name]}'s {field} must be"):
        dataclasses.replace(resolve_method(name), **{field: value})


def test_stated_limits():
    with pytest.raises(ValueError, match=r"c2 = 50\.0 asks for degree 230 at n = 100"):
        estimate({50: 2}, methods.JVHWPaper(c2=50))
    assert np.isfinite(estimate({1: 5, 150: 1}, "wu_yang", 1e54))
    for method in ("pml", "unseen"):
        with pytest.raises(ValueError, match=r"at most 100,000 different .* sample has 100,001"):
            ff.entropy(ff.from_counts(np.arange(100_002)), method=method)


def test_the_command_lists_every_method(cli):
    status, out, _ = cli("methods", "--format", "jsonl")
    rows = [json.loads(line) for line in out.splitlines()]
    assert status == 0 and [row["method"] for row in rows] == list(CLASS_NAMES)
    assert {row["method"] for row in rows if row["needs_support"] == "yes"} == NEED_SUPPORT
    assert {row["method"] for row in rows if row["alpha"] == "any"} >= {"jvhw", "jvhw_paper", "mle"}
    assert all(row["summary"] in cli("methods").out for row in rows[:2])


def test_the_manual_covers_every_method_and_parameter():
    page = (ROOT / "docs" / "methods.md").read_text("utf-8")
    for name in CLASS_NAMES:
        method = resolve_method(name)
        assert f"`{name}`" in page
        assert not dataclasses.fields(method) or f"`{method!r}`" in page
