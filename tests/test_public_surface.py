"""Everything listed here is promised for good. Add to it with care, and never take from it."""

import ast
import dataclasses
import inspect

import pytest
from support import ROOT

import fdbss
from fdbss import stages
from fdbss._cli import cli

SURFACE = ROOT / "tests" / "fixtures" / "public_surface.txt"
# A part of the package may import from itself and from the parts after it.
LAYERS = ["_cli", "_jobs", "_experiments", "_reports", "_pipeline", "_io", "stages"]


def describe(name, thing):
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"
    return name


def python_surface(result):
    for module in (fdbss, stages):
        for name in module.__all__:
            thing = getattr(module, name)
            yield describe(f"{module.__name__}.{name}", thing)
            if inspect.isclass(thing):
                members = dict(vars(thing)) | (vars(result) if isinstance(result, thing) else {})
                if dataclasses.is_dataclass(thing):
                    members |= dict.fromkeys(field.name for field in dataclasses.fields(thing))
                for member in sorted(m for m in members if not m.startswith("_")):
                    value = getattr(members[member], "__func__", members[member])
                    yield describe(f"{module.__name__}.{name}.{member}", value)


def command_surface():
    for name, command in cli.commands.items():
        for parameter in command.params:
            choices = "|".join(getattr(parameter.type, "choices", ()))
            yield " ".join(
                ["fdbss", name, *parameter.opts, *parameter.secondary_opts, choices]
            ).strip()


def test_the_public_surface_is_the_listed_one(result):
    assert [*python_surface(result), *command_surface()] == SURFACE.read_text().splitlines()


def test_keywords_have_the_names_of_the_flags():
    for name in ("separate", "simulate", "compare"):
        keywords = set(inspect.signature(getattr(fdbss, name)).parameters)
        flags = {parameter.name for parameter in cli.commands[name].params}
        assert keywords - flags <= {"mixture", "sample_rate", "methods"}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    imported = set()
    for path in (ROOT / "fdbss" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("fdbss."):
                imported.add(node.module.split(".")[1])
    assert imported
    assert imported.isdisjoint(LAYERS[: LAYERS.index(layer)])
