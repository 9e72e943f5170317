"""Run one part of the evaluation: python evaluation NAME [ARGUMENTS...]"""

import pkgutil
import runpy
import sys
from pathlib import Path

BENCHMARKS = pkgutil.iter_modules([Path(__file__).with_name("benchmarks")])
MODULES = {"voices": "harness.voices", "manual": "manual.pages"}
MODULES |= {module.name: f"benchmarks.{module.name}" for module in BENCHMARKS}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in MODULES:
        sys.exit(f"{__doc__}\nNAME is one of: {', '.join(MODULES)}")
    sys.path.append(str(Path(__file__).resolve().parents[1]))  # for pipelines.training
    runpy.run_module(MODULES[sys.argv.pop(1)], run_name="__main__", alter_sys=True)
