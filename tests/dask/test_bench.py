"""The large benchmark, at a tiny size on the shared cluster."""

from bench import cluster as bench
from bench.pages import ROOT


def test_the_benchmark_checks_its_answers_and_writes_its_tables(client, tmp_path):
    data = bench.Data(tmp_path, 20_000)
    data.write()
    truth, runs = data.fingerprints(), {}
    assert (data.pairs, truth.n.sum(), truth.distinct.sum()) == (15_003, 20_000, 15_003)
    for job in (bench.per_row, bench.ours, bench.groupby):
        run = runs[job, 1] = bench.measure(job, data, client)
        assert not run.trouble
        bench.check(job, run.answer, data, truth)
    assert "15,003 distinct pairs" in bench.results(data, 10**9, runs)
    assert "| Scheduler |" in bench.projection(data, runs)
    page = (ROOT / "docs/dask.md").read_text("utf-8")
    assert "<!-- /results -->" in page
    assert "<!-- /projection -->" in page
