"""One package uses the underscore names of another only where a class offers them in its `_hooks`."""

import ast
from collections import defaultdict
from pathlib import Path

import sphline

ROOT = Path(sphline.__file__).parent
OF_NAMED_TUPLES = {"_replace", "_asdict", "_make", "_fields"}


def defined_in(kind):
    for node in ast.walk(kind):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield getattr(node, "id", None) or node.attr


def offered_by(kind):
    for node in kind.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and ast.unparse(node).startswith("_hooks"):
            yield from ast.literal_eval(node.value)


def test_packages_call_only_the_hooks_that_classes_offer():
    homes, hooks, uses = defaultdict(set), set(), []
    for file in ROOT.rglob("*.py"):
        package = file.relative_to(ROOT).parts[0]
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                for name in defined_in(node):
                    homes[name].add(package)
                hooks.update(offered_by(node))
            elif isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[1:2] != "_":
                uses.append((package, node.attr, f"{file.relative_to(ROOT)}:{node.lineno}"))
    allowed = hooks | OF_NAMED_TUPLES
    foreign = [(name, place) for package, name, place in uses if homes[name] and package not in homes[name]]
    assert foreign
    unoffered = " ".join(f"{name} at {place}" for name, place in foreign if name not in allowed)
    assert not unoffered, unoffered
    assert [name for name in hooks if not homes[name]] == []
