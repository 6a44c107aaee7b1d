"""False alarms and catches of `changes`, beside the plug-in. It rewrites docs/changes.md's tables.

Each window that can be scored is altered in turn, with its baseline left as it was.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

import fastfunc as ff
from bench import events
from bench.events import CULPRITS, HOUR, NEW, Event, Log
from bench.pages import ROOT, markdown_table, replace_block

BASELINE, LEAST = 24, 8
METHODS = {"jvhw": "`jvhw`", "mle": "plug-in"}
SIZES = {"5 to 20": (5, 20), "21 to 200": (21, 200), "over 200": (201, np.inf)}
_SSHD = r"message:[uU]ser (?P<user>\S+) (from )?(?P<client>[\d.]+) port"


class Trials(NamedTuple):
    flagged: np.ndarray
    named: np.ndarray  # flagged, and with the culprit as `top`
    sizes: np.ndarray  # before the change


def trials(log: Log, event: Event, method: str, culprits=(), lasting: int = 1) -> Trials:
    """Each trial is a key of its own. The event lasts for so many windows, and the last counts."""
    rng, parts, ends = np.random.default_rng(0), [], range(LEAST + 3 * (lasting - 1), len(log))
    for end in ends:
        windows = log[max(end - BASELINE, 0) : end + 1]
        windows[-lasting:] = [event(lines, rng) for lines in windows[-lasting:]]
        hours = np.repeat(np.arange(1 - len(windows), 1), list(map(len, windows)))
        parts.append(np.column_stack([np.full(len(hours), end), hours, np.concatenate(windows)]))
    trial, hours, client, path = np.concatenate(parts).T
    times = (hours * HOUR).view("M8[us]")
    frame = pa.table({"trial": trial, "time": times, "client": client, "path": path})
    found = ff.changes(
        frame, ["client", "path"], window="1h", by="trial", method=method
    ).to_pandas()
    found = found[found["window"].astype("int64") == 0]
    naming = found[found["field"].isin(culprits) & (found["top"] == str(NEW))][
        "trial"
    ].value_counts()
    named = np.isin(ends, naming.index[naming == len(culprits)])
    return Trials(np.isin(ends, found["trial"]), named, np.array([len(log[end]) for end in ends]))


def logs(data: Path) -> dict[str, Log]:
    sshd, read = data / "sshd.log", {"extract": (_SSHD,), "year": 2025}
    urls, words = (data / "populations" / f"{n}.json" for n in ("web_urls", "words_es_quijote"))
    return {
        "web": events.read_log(data / "access.log", ("client", "path"), HOUR),
        "SSH, 10m": events.read_log(sshd, ("client", "user"), HOUR // 6, **read),
        "regulars": events.simulated_log(urls, False, 1),
        "visitors": events.simulated_log(urls, True, 1),
        "SSH, 1h*": events.read_log(sshd, ("client", "user"), HOUR, **read),
        "wide*": events.simulated_log(words, False, 2),
    }


def percent(marks: np.ndarray) -> str:
    return f"{100 * marks.mean():.0f}"


def tables(data: Path) -> dict[str, str]:
    found = logs(data)
    cases = {
        "Untouched": (events.untouched, (), 1),
        "Thinned to a quarter": (events.thinned, (), 1),
    }
    for times in (3, 1, 0.3):
        for kind, culprits in CULPRITS.items():
            cases[f"{kind.title()}, {times}×"] = events.attack(kind, times), culprits, 1
    cases["Flood, 3×, in its 6th window"] = events.attack("flood", 3), ["path"], 6
    results = {
        (case, name, method): trials(log, event, method, *more)
        for case, (event, *more) in cases.items()
        for name, log in found.items()
        for method in METHODS
    }
    rows = [
        [
            case,
            *(
                " / ".join(percent(results[case, name, m].flagged) for m in METHODS)
                for name in found
            ),
        ]
        for case in cases
    ]
    attacks = [case for case in cases if case.endswith(", 3×")]
    named = (np.concatenate([results[c, name, "jvhw"].named for c in attacks]) for name in found)
    rows.append(["Any at 3×, with the culprit as `top`", *map(percent, named)])
    by_size = []
    for case in ("Untouched", *attacks):
        own = results[case, "regulars", "jvhw"], results[case, "visitors", "jvhw"]
        by_size.append([case])
        for low, high in SIZES.values():
            cells = (percent(t.flagged[(low <= t.sizes) & (t.sizes <= high)]) for t in own)
            by_size[-1].append(" / ".join(cells))
    return {
        "flagged": markdown_table(["Windows", *found], rows),
        "sizes": markdown_table(["Lines in the window", *SIZES], by_size),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    for block, text in tables(parser.parse_args().data).items():
        print(text, end="\n\n")
        replace_block("docs/changes.md", block, text)
