"""Imports point one way, and stay out of other layers' private files."""

import ast

import pytest
from support import ROOT

# A part of the package may import from itself and from the parts after it.
LAYERS = [
    "__main__", "_cli", "__init__", "_review", "_editing", "_api", "_jobs", "_experiments",
    "_scenes", "_reports", "_transcript", "stages", "_chain", "_io", "_numerics", "_parallel",
    "_threads", "_progress", "_recording", "_shell", "_errors", "_types", "_version",
]  # fmt: skip
CHAIN = [
    "__init__", "live", "chain", "paper", "checking", "diagnosis", "output", "stored",
    "fixed", "settings", "activity", "gss", "recording", "idt", "speech", "transform",
]  # fmt: skip
MODULES = sorted(
    p.relative_to(ROOT / "fdbss").with_suffix("") for p in (ROOT / "fdbss").rglob("*.py")
)


def imports_of(module):
    """Each as its path below fdbss, with the imported name last."""
    for node in ast.walk(ast.parse((ROOT / "fdbss" / f"{module}.py").read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            assert not getattr(node, "level", 0)
            for alias in node.names:
                path = ".".join(filter(None, [getattr(node, "module", ""), alias.name])).split(".")
                if path[0] == "fdbss":
                    yield path[1:]


@pytest.mark.parametrize("module", MODULES, ids=str)
def test_imports_point_down_and_to_what_is_offered(module):
    home = module.parts
    below = LAYERS[LAYERS.index(home[0]) :]
    for path in imports_of(module):
        assert path[0] in below
        private = [i for i, name in enumerate(path) if i and name[0] == "_" and name[1] != "_"]
        assert not private or list(home[: private[0]]) == path[: private[0]]
        if home[0] == path[0] == "_chain":
            assert path[1] in CHAIN[CHAIN.index(home[1]) :]
