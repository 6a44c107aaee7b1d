"""The errors and warnings that fastfunc gives."""

from fastfunc.runtime.released import public


class DataError(ValueError):
    """The input cannot be used. The command line exits with status 1."""


class UsageError(ValueError):
    """The call is wrong, whatever the data. The command line exits with status 2."""


@public
class UndersampledWarning(UserWarning):
    """Almost every sample is a new symbol, so no estimator can judge the entropy."""
