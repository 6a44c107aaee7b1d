"""The package stays one that a newcomer can find their way in."""

import ast
import doctest
import inspect
import pickle
import pickletools
import re
import sys
from collections import Counter
from graphlib import TopologicalSorter

import grimp
import pytest

import fastfunc as ff
import fastfunc.dask
from tests.support import ROOT

PACKAGE = ROOT / "fastfunc"
SOURCES = sorted(PACKAGE.rglob("*.py"))
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (ff, ff.dask, ff.methods)
    for name in module.__all__
    if callable(getattr(module, name))
}
FUNCTIONS = {name: member for name, member in PUBLIC.items() if inspect.isfunction(member)} | {
    f"{owner.__name__}.{name}": getattr(owner, name)
    for owner in (ff.Accumulator, ff.ChowLiuTree)
    for name in vars(owner)
    if not name.startswith("_")
}


def test_folders_are_small_and_the_tests_mirror_them():
    sizes = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    assert sizes[PACKAGE] <= 4 and max(sizes.values()) <= 25
    stages = {folder.name for folder in sizes if folder.parent == PACKAGE}
    assert len(stages) > 5
    assert [stage for stage in stages if not any((ROOT / "tests" / stage).rglob("test_*"))] == []


def test_no_files_import_each_other():
    """Also inside a function, or only for a type checker."""
    graph = grimp.build_graph("fastfunc", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 200


def test_no_two_classes_share_a_name():
    nodes = (node for path in SOURCES for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert len(names) > 50
    assert [name for name, uses in names.items() if uses > 1 and name[0] != "_"] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_gives_the_arguments_the_result_and_an_example(name):
    function = FUNCTIONS[name]
    text, signature = inspect.getdoc(function), inspect.signature(function)
    arguments = text.partition("Args:\n")[2].partition("\n\n")[0]
    listed = re.findall(r"\w+", " ".join(re.findall(r"^    (\S[^:]*):", arguments, re.MULTILINE)))
    assert sorted(listed) == sorted(signature.parameters.keys() - {"self"})
    assert "Returns:\n" in text or signature.return_annotation is None
    # doctest passes over what seems to be another file's, so ask it what it will run.
    found = doctest.DocTestFinder().find(sys.modules[function.__globals__["__name__"]])
    assert any(test.examples and test.docstring == function.__doc__ for test in found)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_object_pickles_under_its_public_name(name):
    stored = pickle.dumps(PUBLIC[name], protocol=2)
    named = [argument for code, argument, _ in pickletools.genops(stored) if code.name == "GLOBAL"]
    assert named == [" ".join(name.rsplit(".", 1))]
    assert pickle.loads(stored) is PUBLIC[name]
