"""Rewrites a kernel's source, so that its operators and calls are those of compiled code.

`a + b` becomes `scalars.add(a, b)`, behind a short cut for small signed integers.
"""

import ast
import builtins
import functools
from collections.abc import Callable
from itertools import count, pairwise
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from fastfunc.runtime.cache import source_of
from fastfunc.runtime.machine import prefetch
from fastfunc.runtime.uncompiled import scalars
from fastfunc.runtime.uncompiled.library import STAND_INS
from fastfunc.runtime.uncompiled.scalars import EXACT, fuel, give_up
from fastfunc.runtime.uncompiled.views import View, each, inward

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: scalars.add,
    ast.Sub: scalars.subtract,
    ast.Mult: scalars.multiply,
    ast.Div: scalars.divide,
    ast.FloorDiv: scalars.floor_divide,
    ast.Mod: scalars.remainder,
    ast.BitAnd: scalars.bit_and,
    ast.BitOr: scalars.bit_or,
    ast.BitXor: scalars.bit_xor,
    ast.LShift: scalars.shift_left,
    ast.RShift: scalars.shift_right,
    ast.USub: scalars.negate,
    ast.Invert: scalars.invert,
}
# On two signed integers these are Python's own: the first always, the second unless they overflow.
_BITWISE = (ast.BitAnd, ast.BitOr, ast.BitXor)
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.FloorDiv, ast.Mod)
_QUICK = (1 << 30) - 1  # Python compares integers up to this size fastest
# Syntax that means the same to Python and to Numba.
_UNCHANGED = (
    *(ast.Assign, ast.Return, ast.Expr, ast.If, ast.Break, ast.Continue, ast.Pass),
    *(ast.keyword, ast.Starred, ast.Tuple, ast.Slice, ast.IfExp),
    *(ast.BoolOp, ast.boolop, ast.expr_context),
)
# An expression's first use, and its later ones, which do not evaluate it again.
Kept = tuple[ast.expr, ast.expr]


@functools.cache
def _definitions(path: str) -> dict[int, ast.FunctionDef]:
    """A file's decorated functions, by their first lines."""
    nodes = ast.parse(source_of(Path(path))).body
    functions = (node for node in nodes if isinstance(node, ast.FunctionDef))
    return {node.decorator_list[0].lineno: node for node in functions if node.decorator_list}


@functools.cache
def translated(function: Any) -> Callable[..., Any]:
    """The twin of a kernel's or a helper's Python function. It takes what `inward` gives."""
    code, translator = function.__code__, _Translator(function)
    source = _definitions(code.co_filename).pop(code.co_firstlineno)
    twin: Any = ast.parse(f"def twin({', '.join(code.co_varnames[: code.co_argcount])}): pass")
    twin.body[0].body = source.body[bool(ast.get_docstring(source)) :]
    translator.rewrite(twin.body[0])
    exec(compile(ast.fix_missing_locations(twin), code.co_filename, "exec"), translator.names)
    translator.names["twin"].__defaults__ = each(inward, function.__defaults__)
    return translator.names["twin"]


def _stand_in(value: Any) -> Any:
    if hasattr(value, "py_func"):
        return translated(value.py_func)
    if isinstance(value, type) and hasattr(value, "_fields"):
        return value
    return STAND_INS[value] if callable(value) else inward(value)


def _is_small(node: ast.AST) -> bool:
    """Whether this is a constant that compares the same as an integer and as a float."""
    return isinstance(node, ast.Constant) and type(node.value) is int and abs(node.value) < EXACT


def _is_literal(node: ast.expr) -> bool:
    """Whether Python works this out before Numba sees it."""
    if isinstance(node, ast.BinOp):
        return _is_literal(node.left) and _is_literal(node.right)
    if isinstance(node, ast.UnaryOp):
        return _is_literal(node.operand)
    return isinstance(node, ast.Constant)


def _chain(operator: ast.cmpop, first: ast.expr, *others: ast.expr) -> ast.expr:
    return ast.Compare(first, [operator] * len(others), list(others))


def _is_quick(value: ast.expr) -> ast.expr:
    return _chain(ast.Lt(), ast.Constant(-_QUICK), value, ast.Constant(_QUICK))


class _Translator(ast.NodeTransformer):
    """What it does not know becomes a call of `give_up`, which matters only if it is reached."""

    def __init__(self, function: Any) -> None:
        self.names: dict[str, Any] = {}
        self._locals = set(function.__code__.co_varnames)
        self._globals = vars(builtins) | function.__globals__
        self._serial = count()

    def rewrite(self, node: Any) -> ast.AST:
        """For a function or a loop."""
        for field in ("test", "iter", "target"):
            if hasattr(node, field):
                setattr(node, field, self.visit(getattr(node, field)))
        node.body = [ast.Expr(self._call(fuel.pop)), *map(self.visit, node.body)]
        node.orelse = list(map(self.visit, getattr(node, "orelse", [])))
        return node

    visit_For = visit_While = rewrite

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, _UNCHANGED):
            return super().generic_visit(node)
        return ast.Expr(self._call(give_up)) if isinstance(node, ast.stmt) else self._call(give_up)

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return node if _is_small(node) else self._frozen(node)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return node if node.id in self._locals else self._frozen(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = node.value
        is_global = isinstance(owner, ast.Name) and owner.id not in self._locals
        if is_global and isinstance(self._globals.get(ast.unparse(owner)), ModuleType):
            return self._frozen(node)
        return super().generic_visit(node)

    def visit_Subscript(self, node: ast.Subscript, cells: str = "elements") -> ast.expr:
        owner, index = self.visit(node.value), self.visit(node.slice)
        parts = index.elts if isinstance(index, ast.Tuple) else [index]
        if any(isinstance(part, ast.Slice) for part in parts):
            return ast.Subscript(owner, index, node.ctx)
        parts = list(map(self._without_cast, parts))
        index = ast.Tuple(parts, ast.Load()) if isinstance(index, ast.Tuple) else parts[0]
        if isinstance(node.ctx, ast.Load):
            first, again = self._kept(owner)
            is_view = _chain(ast.Is(), self._call(type, first), self._constant(View))
            owner = ast.IfExp(is_view, ast.Attribute(again, cells, ast.Load()), again)
        return ast.Subscript(owner, index, node.ctx)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        function = self.visit(node.func)
        if self._names(function, prefetch):  # which has no effect, and nor has its address
            return ast.Constant(None)
        if self._names(function, np.int64) or self._names(function, np.int32):
            first, again = self._kept(self._unmarked(node.args[0]))
            is_signed = _chain(ast.Is(), self._call(type, first), self._constant(int))
            fits = ast.BoolOp(ast.And(), [is_signed, _is_quick(again)])
            return ast.IfExp(fits, again, ast.Call(function, [again], []))
        arguments, keywords = (list(map(self.visit, part)) for part in (node.args, node.keywords))
        return ast.Call(function, arguments, keywords)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if _is_literal(node):
            return self._frozen(node)
        operand = self.visit(node.operand)
        if isinstance(node.op, ast.Not):
            return ast.UnaryOp(node.op, operand)
        if isinstance(node.op, ast.Invert) and _is_small(operand):
            return ast.UnaryOp(node.op, operand)
        return self._call(_OPERATORS.get(type(node.op), give_up), operand)

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if _is_literal(node):
            return self._frozen(node)
        on_tests = isinstance(node.left, ast.Compare) and isinstance(node.right, ast.Compare)
        left, right = self.visit(node.left), self.visit(node.right)
        if on_tests and isinstance(node.op, _BITWISE):
            return ast.BinOp(left, node.op, right)
        return self._operation(left, node.op, right)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        target: Any = self.visit(node.target)
        if isinstance(target, ast.Subscript):
            array, target.value = self._kept(target.value)
            index, target.slice = self._kept(target.slice)
            before: ast.expr = ast.Subscript(array, index, ast.Load())
        else:
            before = ast.Name(target.id, ast.Load())
        return ast.Assign([target], self._operation(before, node.op, self.visit(node.value)))

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        # Beside a small constant, an element compares the same whether it is signed or not.
        is_plain = len(node.ops) == 1 and _is_small(node.comparators[0])
        visit = self._unmarked if is_plain else self.visit
        operands = [self._kept(visit(operand)) for operand in (node.left, *node.comparators)]
        tests: list[ast.expr] = []
        for operator, (left, right) in zip(node.ops, pairwise(operands), strict=True):
            tests.append(self._comparison((left[1], left[1]) if tests else left, operator, right))
        return tests[0] if len(tests) == 1 else ast.BoolOp(ast.And(), tests)

    def _comparison(self, left: Kept, operator: ast.cmpop, right: Kept) -> ast.expr:
        if isinstance(operator, ast.In | ast.NotIn):
            choices = getattr(right[0], "value", None)
            if isinstance(choices, ast.Tuple) and all(map(_is_small, choices.elts)):
                return _chain(operator, left[0], choices)
            found = self._call(scalars.contains, left[0], right[0])
            return found if isinstance(operator, ast.In) else ast.UnaryOp(ast.Not(), found)
        if isinstance(operator, ast.Is | ast.IsNot) or _is_small(left[0]) or _is_small(right[0]):
            return _chain(operator, left[0], right[0])
        checked = self._call(scalars.comparable, left[1], right[1])
        is_safe = ast.BoolOp(ast.Or(), [self._are_signed(left, right), checked])
        return ast.BoolOp(ast.And(), [is_safe, _chain(operator, left[1], right[1])])

    def _operation(self, first: ast.expr, operator: ast.operator, second: ast.expr) -> ast.expr:
        if isinstance(operator, ast.Pow) and _is_small(second) and ast.unparse(second) == "2":
            return self._call(scalars.square, first)
        operate = _OPERATORS.get(type(operator), give_up)
        if not isinstance(operator, _BITWISE + _ARITHMETIC):
            return self._call(operate, first, second)
        left, right = self._kept(first), self._kept(second)
        is_plain = self._are_signed(left, right)
        result: ast.expr = ast.BinOp(left[1], operator, right[1])
        if isinstance(operator, _ARITHMETIC):
            computed, result = self._kept(result)
            is_plain = ast.BoolOp(ast.And(), [is_plain, _is_quick(computed)])
        return ast.IfExp(is_plain, result, self._call(operate, left[1], right[1]))

    def _are_signed(self, left: Kept, right: Kept) -> ast.expr:
        """A test that evaluates both operands, whatever its outcome."""
        unknown = [first for first, _ in (left, right) if not _is_small(first)]
        kinds = [self._call(type, operand) for operand in unknown]
        if len(unknown) == 2 and isinstance(getattr(right[0], "value", None), ast.Compare):
            # Beside a signed number a truth value is signed too.
            return _chain(ast.Is(), kinds[0], ast.IfExp(right[0], *[self._constant(int)] * 2))
        return _chain(ast.Is(), *kinds, self._constant(int)) if kinds else ast.Constant(True)

    def _unmarked(self, node: ast.expr) -> Any:
        """For a value whose signedness makes no difference. Marking an element takes time."""
        if isinstance(node, ast.Subscript):
            return self.visit_Subscript(node, "cells")
        return self.visit(node)

    def _without_cast(self, index: ast.expr) -> ast.expr:
        """An index within bounds is the same, signed or not."""
        if isinstance(index, ast.Call) and self._names(index.func, np.uint64):
            return index.args[0]
        return index

    def _names(self, node: ast.expr, function: Any) -> bool:
        return isinstance(node, ast.Name) and self.names.get(node.id) is STAND_INS[function]

    def _frozen(self, node: ast.expr) -> ast.expr:
        """An expression that Numba sees as one constant."""
        try:
            if isinstance(node, ast.Name):
                return self._constant(each(_stand_in, self._globals[node.id]))
            value = eval(compile(ast.Expression(node), "", "eval"), self._globals)
            return self._constant(each(_stand_in, value))
        except Exception:
            return self._call(give_up)

    def _constant(self, value: Any) -> ast.expr:
        if value is None or type(value) in (bool, int, float):
            return ast.Constant(value)
        self.names[name := f"constant {id(value)}"] = value
        return ast.Name(name, ast.Load())

    def _call(self, function: Callable[..., Any], *arguments: ast.expr) -> ast.expr:
        return ast.Call(self._constant(function), list(arguments), [])

    def _kept(self, value: ast.expr) -> Kept:
        if isinstance(value, ast.Name | ast.Constant):
            return value, value
        name = f"value {next(self._serial)}"
        return ast.NamedExpr(ast.Name(name, ast.Store()), value), ast.Name(name, ast.Load())
