"""The warning that a mutual information cannot be trusted, with what to do about it."""

from collections.abc import Iterable

from fastfunc.dependence.coincidence import Coincidence
from fastfunc.errors import UndersampledWarning, shortened_list, warn
from fastfunc.estimate.method import Method

_MOST_NAMED = 5


def warn_of(subjects: Iterable[str], number: int, method: Method) -> None:
    """One warning for `number` undersampled variables or pairs, naming the first few."""
    if not number:
        return
    named = shortened_list(subjects, _MOST_NAMED, number)
    verb, whose = ("is", "its") if number == 1 else ("are", "their")
    if isinstance(method, Coincidence):
        effect = "rests on a few repeats, which may agree by chance. Merge rare values, or add rows"
    else:
        effect = (
            "may be far out. Against a variable with few values use the method 'coincidence', "
            "under which an identifier scores 0"
        )
    warn(
        f"{named} {verb} undersampled: nearly all {whose} values occur only once, "
        f"so {whose} mutual information {effect}",
        UndersampledWarning,
    )
