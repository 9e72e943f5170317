"""Builds the compiled core if it can. Everything else is in pyproject.toml."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FOLDER = Path("fdbss/_numerics/compiled")


class BuildSideBySide(build_ext):
    """Setuptools would compile one extension's files in turn."""

    def build_extension(self, extension):
        compile_files = self.compiler.compile

        def side_by_side(sources, **options):
            with ThreadPoolExecutor() as pool:
                return list(pool.map(lambda file: compile_files([file], **options)[0], sources))

        self.compiler.compile = side_by_side
        super().build_extension(extension)


setup(
    cmdclass={"build_ext": BuildSideBySide},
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
