from . import dask as dask
from . import methods as methods
from .approximation.remez import best_polynomial as best_polynomial
from .counts import from_counts as from_counts
from .counts import from_fingerprint as from_fingerprint
from .dependence.divergence import jensen_shannon as jensen_shannon
from .dependence.information import conditional_entropy as conditional_entropy
from .dependence.information import mutual_information as mutual_information
from .dependence.matrix import mutual_information_matrix as mutual_information_matrix
from .dependence.matrix import mutual_information_scores as mutual_information_scores
from .dependence.rate import entropy_rate as entropy_rate
from .dependence.trees import chow_liu as chow_liu
from .entropies import entropy as entropy
from .entropies import gini_simpson as gini_simpson
from .entropies import hill as hill
from .entropies import power_sum as power_sum
from .entropies import renyi as renyi
from .entropies import tsallis as tsallis
from .errors import UndersampledWarning as UndersampledWarning
from .fingerprints import Fingerprints as Fingerprints
from .frames.local import summarize as summarize
from .functionals import functional as functional
from .intervals import entropy_interval as entropy_interval
from .samples import from_samples as from_samples
from .streaming.accumulator import Accumulator as Accumulator

__version__: str
