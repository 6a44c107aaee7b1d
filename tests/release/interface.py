"""The public interface as plain data. `python -m tests.release.interface` prints it."""

import inspect
import json

import typer

import fastfunc as ff
import fastfunc.dask
from fastfunc.cli.app import build_app


def _parameters(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    """The parameters of every public function, class and method."""
    found = {}
    for module in (ff, ff.methods, ff.dask):
        for name in module.__all__:
            member = getattr(module, name)
            if callable(member) and member not in (ff.Fingerprints, ff.UndersampledWarning):
                found[f"{module.__name__}.{name}"] = _parameters(member)
    tree = ff.chow_liu({"a": [0]}, method="mle")
    for owner, names in {
        ff.Accumulator: ["update", "merge", "fingerprints", "save", "load"],
        type(tree): ["log_likelihood", "sample"],
    }.items():
        found |= {f"{owner.__name__}.{name}": _parameters(getattr(owner, name)) for name in names}
    return found


def flags():
    """For each command, what each of its flags and arguments takes."""
    app = typer.main.get_command(build_app())
    return {
        name: {
            spelling if parameter.param_type_name == "option" else "argument": {
                "takes a value": not getattr(parameter, "is_flag", False),
                "repeats": parameter.multiple or parameter.nargs == -1,
                "required": parameter.required,
                "default": parameter.default,
            }
            for parameter in command.params
            for spelling in parameter.opts
        }
        for name, command in {"fastfunc": app, **app.commands}.items()
    }


if __name__ == "__main__":
    print(json.dumps({"names": ff.__all__, "signatures": signatures(), "flags": flags()}))
