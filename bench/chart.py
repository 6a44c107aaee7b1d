"""The chart of docs/benchmarks.md, drawn from that page's own tables."""

from bench.files import FILES
from bench.pages import ROOT, table_rows
from bench.report import PAGE
from fastfunc.report.plotting import figure

CHART = "docs/figures/speed.png"
STARTS = {
    "six commands, the first time": "a first use, over a later one",
    "1,000 rows of CSV": "1,000 rows, over DuckDB",
    "a list of three": "a short list, over “import numpy”",
}


def _number(cell: str) -> float:
    return float(cell.strip("*≤ ").split()[0].replace(",", ""))


def _bars(axes, names, values, limits, met, title) -> None:
    colours = ["#0072b2" if is_met else "#d55e00" for is_met in met]
    axes.barh(names, values, color=colours, height=0.7)
    axes.plot(limits, names, "|", color="black", markersize=13, markeredgewidth=1.5)
    for name, value in zip(names, values, strict=True):
        place = {"xytext": (-2, -3), "textcoords": "offset points", "ha": "right"}
        axes.annotate(f"{value:.3g}", (1, name), xycoords=("axes fraction", "data"), **place)
    axes.invert_yaxis()
    axes.margins(x=0.18)
    axes.set_title(title, loc="left", fontsize="medium")


def draw() -> None:
    speeds, limits = table_rows(PAGE, "speed"), table_rows(PAGE, "limits")
    with figure(ROOT / CHART, (10, 5.6)) as drawing:
        panels = drawing.subplot_mosaic("AB;CC", height_ratios=(10, 3))
        for panel, title in {"A": "Arrays", "B": "Files, as whole processes"}.items():
            rows = [row for row in speeds if (row[0].strip("`") in FILES) == (panel == "B")]
            names = [f"{row[0].strip('`')} ({row[2].split(',')[0]})" for row in rows]
            ratios, required = ([_number(row[at]) for row in rows] for at in (3, 4))
            met = [ratio >= least for ratio, least in zip(ratios, required, strict=True)]
            _bars(panels[panel], names, ratios, required, met, title)
            panels[panel].axvline(1, color="gray", linewidth=0.8)
            panels[panel].set_xlabel("times as fast as the quickest peer")
        rows = [row for row in limits if row[0].split(":")[0] in STARTS]
        names = [STARTS[row[0].split(":")[0]] for row in rows]
        times, most = ([_number(row[at]) for row in rows] for at in (1, 2))
        _bars(
            panels["C"],
            names,
            times,
            most,
            ["missed" not in row[1] for row in rows],
            "Starting",
        )
        panels["C"].set_xlabel("ratio of times; less is better")
        drawing.supxlabel("A black mark is the target. Orange misses it.", fontsize="small")


if __name__ == "__main__":
    draw()
