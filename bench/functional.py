"""`functional` beside the built-in estimators and the plug-in: `python -m bench.functional`."""

import time
from itertools import product

import numpy as np
from mpmath import log, sqrt

import fastfunc as ff


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def summary(ratios):
    return f"{np.exp(np.mean(np.log(ratios))):.2f} (worst {max(ratios):.2f})"


def accuracy():
    rng, sources = np.random.default_rng(0), []
    for symbols, exponent, c in product((100, 1000, 10_000), (0, 0.5, 1, 1.5), (1, 5, 25)):
        p = np.arange(1.0, symbols + 1) ** -exponent
        p /= p.sum()
        sources.append(
            (p, ff.from_counts(rng.multinomial(int(c * symbols / np.log(symbols)), p, 60)))
        )
    cases = {
        "-p ln p": (lambda p: -p * log(p), ff.entropy),
        "sqrt p": (sqrt, lambda data: ff.power_sum(data, 0.5)),
        "p ln^2 p": (lambda p: p * log(p) ** 2, None),
    }
    for name, (f, built_in) in cases.items():
        to_plug_in, to_built_in, gaps, shifts = [], [], [], []
        for p, data in sources:
            truth, found = float(sum(map(f, p.tolist()))), ff.functional(data, f)
            error = rms(found - truth)
            to_plug_in.append(error / rms(ff.functional(data, f, method="mle") - truth))
            if built_in:
                own = built_in(data)
                to_built_in.append(error / rms(own - truth))
                gaps.append(rms(found - own) / rms(own - truth))
                shifts.append(100 * rms(found - own) / truth)
        print(f"{name}: error / plug-in's {summary(to_plug_in)}")
        if built_in:
            print(f"  error / built-in's {summary(to_built_in)}")
            print(f"  difference from built-in / built-in's error {summary(gaps)}")
            print(f"  difference from built-in, % of the true value {summary(shifts)}")


def speed():
    rng = np.random.default_rng(0)
    lengths = np.exp(rng.uniform(np.log(10), np.log(10_000), 20_000)).astype(int)
    batches = {
        "one stream of 1,000": ff.from_samples(rng.zipf(1.3, 1000)),
        "200,000 streams of 100": ff.from_samples(rng.zipf(1.3, (200_000, 100))),
        "20,000 streams of 10 to 10,000": ff.from_samples(
            rng.zipf(1.3, lengths.sum()), offsets=np.r_[0, lengths.cumsum()]
        ),
    }
    for scale, (name, data) in enumerate(batches.items(), start=2):
        seconds = []
        for _ in range(2):
            began = time.perf_counter()
            ff.functional(data, lambda p, scale=scale: p * log(p / scale) ** 2)
            seconds.append(time.perf_counter() - began)
        print(f"{name}: first call {seconds[0]:.2f} s, second {seconds[1]:.2f} s")


if __name__ == "__main__":
    accuracy()
    speed()
