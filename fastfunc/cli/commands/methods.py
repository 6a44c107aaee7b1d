"""`fastfunc methods`: list the estimators."""

from fastfunc.cli.options import OutputOptions
from fastfunc.report.output import destination


def command(options: OutputOptions) -> None:
    """List the estimators that --method accepts, and what each needs."""
    from fastfunc.estimate.methods import CLASS_NAMES, method_class

    results = destination(options.format, options.output)
    methods = [method_class(name) for name in CLASS_NAMES]
    results.write(
        {
            "method": [method.name for method in methods],
            "needs_support": ["yes" if method.needs_support else "no" for method in methods],
            "alpha": ["any" if method.has_power_sums() else "1" for method in methods],
            "summary": [method.summary for method in methods],
        }
    )
