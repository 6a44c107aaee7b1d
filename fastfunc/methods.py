"""The objects that carry a method's parameters, such as `Dirichlet(a=0.5)`.

Pass one as `method=` wherever a method's name would do.
"""

from fastfunc.estimate.method import Method
from fastfunc.estimate.methods import CLASS_NAMES, method_class

__all__ = list(CLASS_NAMES.values())


def __getattr__(name: str) -> type[Method]:
    for method, class_name in CLASS_NAMES.items():
        if class_name == name:
            return method_class(method)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
