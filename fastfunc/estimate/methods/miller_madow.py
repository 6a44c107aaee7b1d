"""Miller (1955): the plug-in plus (D − 1)/(2n), where D symbols were seen."""

from dataclasses import dataclass

from fastfunc.estimate.corrected import Corrected
from fastfunc.estimate.corrections import MILLER_MADOW


@dataclass(frozen=True)
class MillerMadow(Corrected):
    """Removes the plug-in's bias where every symbol is common."""

    name = "miller_madow"
    summary = "The plug-in plus its first-order bias"
    rule = MILLER_MADOW
