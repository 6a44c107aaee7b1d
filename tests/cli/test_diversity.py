import io
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
WIDE = "site,a,b,c,d,e\nwood,5,2,2,1,1\n$x$,7,0,0,0,0\nbare,0,0,0,0,0\n"


def test_each_sample_gets_the_textbook_figures(cli):
    Path("wide.csv").write_text(WIDE)
    done = cli("diversity", "wide.csv", "--counts", "--format", "csv", "--plot", "p.svg")
    rows = pd.read_csv(io.StringIO(done.out), index_col="site")
    assert list(rows) == ["n", "distinct", "coverage", "richness", "shannon", "simpson"]
    entropies = pd.read_csv(
        io.StringIO(cli("entropy", "wide.csv", "--counts", "--format", "csv").out)
    )
    wood = [11, 5, 9 / 11, 5 + 10 / 11, entropies["entropy"][0], 1 - 24 / 110]
    assert rows.loc["wood"].tolist() == pytest.approx(wood)
    assert rows.loc["$x$"].tolist() == [7, 1, 1, 1, 0, 0] and rows.loc["bare"][2:].isna().all()
    assert all(name in Path("p.svg").read_text() for name in ("wood", "$x$", "Diversity profiles"))


@pytest.mark.parametrize(
    ("method", "simpson"), [("mle", 1 - 35 / 121), ("chao_shen", 1 - 24 / 110)]
)
def test_a_long_table_and_other_methods(method, simpson, cli):
    pd.read_csv(io.StringIO(WIDE)).melt("site").to_csv("long.csv", index=False)
    flags = ("--value", "variable", "--by", "site", "--weight", "value", "--method", method)
    done = cli("diversity", "long.csv", *flags, "--top", 1, "--format", "csv", "--plot", "p.svg")
    (row,) = done.out.splitlines()[1:]
    assert row.startswith("wood,11,") and float(row.split(",")[-1]) == pytest.approx(simpson)


def test_rows_with_too_little_coverage_are_counted_in_one_line(cli):
    rows = [f"few,{at}" for at in range(7)] + [f"new,{at}" for at in range(99)] + ["same,1"] * 9
    Path("t.csv").write_text("\n".join(["k,v", *rows]))
    call = ("entropy", "t.csv", "--value", "v")
    (line,) = cli(*call, "--by", "k").err.splitlines()
    assert "2 of 3 rows have too little coverage" in line
    assert "1 of 2 rows has" in cli(*call, "--by", "k", "--min-samples", 8).err
    assert cli(*call, "--where", "k=same").err == ""
    for key in ("few", "new"):
        assert len(cli(*call, "--where", f"k={key}").err.splitlines()) == 1
