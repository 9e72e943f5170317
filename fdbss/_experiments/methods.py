"""Completion methods that are the user's own."""

from collections.abc import Collection, Mapping

from fdbss._errors import FdbssError
from fdbss._types import Completion


def check_methods(methods: Mapping[str, Completion], taken: Collection[str]) -> None:
    if not isinstance(methods, Mapping):
        raise FdbssError('methods must map names to functions, as in {"mine": my_method}.')
    for name, method in methods.items():
        if not isinstance(name, str) or name in taken or not callable(method):
            raise FdbssError(f"Method {name!r} must be a function, under a name that is not taken.")
