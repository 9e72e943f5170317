"""Everything listed here is promised for good. Add to it with care, and never take from it."""

import dataclasses
import inspect

from support import ROOT

import fdbss
from fdbss import stages
from fdbss._cli import cli

SURFACE = ROOT / "tests" / "fixtures" / "public_surface.txt"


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
                if thing is fdbss.Stream:
                    yield describe("fdbss.Stream.__init__", thing.__init__)
                    yield from ("fdbss.Stream.latency", "fdbss.Stream.notes", "fdbss.Stream.names")
                ours = [c for c in thing.__mro__[::-1] if c.__module__.startswith("fdbss")]
                members = {key: value for c in ours for key, value in vars(c).items()}
                members |= vars(result) if isinstance(result, thing) else {}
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
    """A line stays listed when its function gains keywords, or its flag choices."""
    present = {*python_surface(result), *command_surface()}
    listed = SURFACE.read_text().splitlines()
    assert present - set(listed) == set()
    extended = {line[:-1] + ", " for line in listed if line.endswith(")")}
    kept = {start[:-2] + ")" for start in extended if any(p.startswith(start) for p in present)}
    kept |= {line for line in listed if any(p.startswith(line + "|") for p in present)}
    assert set(listed) - present - kept == set()


def test_keywords_have_the_names_of_the_flags():
    for name in ("separate", "simulate", "compare", "debleed", "reproduce"):
        keywords = set(inspect.signature(getattr(fdbss, name)).parameters)
        flags = {parameter.name for parameter in cli.commands[name].params} | {"order"}
        assert keywords - flags <= {"mixture", "sample_rate", "methods"}
