"""Builds the compiled core if it can. Everything else is in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup

FOLDER = Path("fdbss/_numerics/compiled")

setup(
    ext_modules=[
        Extension(
            "fdbss._numerics._core",
            sources=sorted(map(str, FOLDER.glob("*.c"))),
            depends=sorted(map(str, FOLDER.glob("*.h"))),
            extra_compile_args=["-O2", "-fpeel-loops", "-g0", "-fno-math-errno", "-Wno-psabi"],
            py_limited_api=True,
            optional=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
