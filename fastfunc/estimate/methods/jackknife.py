"""Zahl (1977): n times the plug-in, less n − 1 times its mean with one sample left out."""

from dataclasses import dataclass

from fastfunc.estimate.corrected import Corrected
from fastfunc.estimate.corrections import JACKKNIFE


@dataclass(frozen=True)
class Jackknife(Corrected):
    """The jackknifed plug-in. It is NaN for a single sample."""

    name = "jackknife"
    summary = "The plug-in, less the bias that leaving out one sample shows"
    rule = JACKKNIFE
