"""A file for each method, and the one table that names them."""

from difflib import get_close_matches
from importlib import import_module

from fastfunc.errors import UsageError
from fastfunc.estimate.method import Method

# A method's name is also its module's. Modules load on first use, to keep start-up short.
CLASS_NAMES = {
    "jvhw": "JVHW",
    "jvhw_paper": "JVHWPaper",
    "adaptive": "Adaptive",
    "mle": "MLE",
    "miller_madow": "MillerMadow",
    "jackknife": "Jackknife",
    "chao_shen": "ChaoShen",
    "chao_wang_jost": "ChaoWangJost",
    "grassberger": "Grassberger",
    "shrinkage": "Shrinkage",
    "dirichlet": "Dirichlet",
    "bayes": "Bayes",
    "nsb": "NSB",
    "bub": "BUB",
    "unseen": "Unseen",
    "wu_yang": "WuYang",
    "pml": "PML",
}
# This method gives no entropy, so it is not in the table. See `dependence/coincidence.py`.
FOR_INFORMATION = "coincidence"


def method_class(name: str) -> type[Method]:
    return getattr(import_module(f"{__name__}.{name}"), CLASS_NAMES[name])


def resolve_method(method: str | Method) -> Method:
    """The method that a caller named or passed."""
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise TypeError(
            f"method must be a name such as 'jvhw', or an object such as "
            f"fastfunc.methods.Dirichlet(), not {method!r}"
        )
    if method == FOR_INFORMATION:
        raise UsageError(
            f"method {method!r} estimates only the mutual information of two variables, with no "
            "condition: for pairs, matrices, scores and trees. Here use another, such as 'jvhw'"
        )
    if method not in CLASS_NAMES:
        close = get_close_matches(method.lower(), [*CLASS_NAMES, FOR_INFORMATION], n=1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise UsageError(f"unknown method {method!r}{hint}; choose from {', '.join(CLASS_NAMES)}")
    return method_class(method)()
