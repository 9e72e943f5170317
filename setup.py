"""Builds the compiled core if it can. Everything else is in pyproject.toml."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FOLDER = Path("fdbss/_numerics/compiled")


class BuildSideBySide(build_ext):
    """Setuptools would compile one extension's files in turn."""

    def is_gcc(self):
        """By its macros, since gcc is Clang on macOS."""
        command = [*getattr(self.compiler, "compiler_so", ["cl"]), "-dM", "-E", "-x", "c", "-"]
        try:
            macros = subprocess.run(command, input=b"", capture_output=True).stdout
        except OSError:
            return False
        return b"__GNUC__" in macros and b"__clang__" not in macros

    def build_extension(self, extension):
        compile_files = self.compiler.compile
        if self.is_gcc():
            extension.extra_compile_args.append("-fpeel-loops")  # which Clang does unasked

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
            extra_compile_args=["-O2", "-g0", "-fno-math-errno", "-Wno-psabi"],
            py_limited_api=True,
            optional=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
