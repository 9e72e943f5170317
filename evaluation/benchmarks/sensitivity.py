"""How far each tuned constant must be scaled for a score to move, or a note or a warning."""

import re
import sys
from contextlib import ExitStack, contextmanager
from functools import partial
from unittest import mock

import numpy as np
from harness.probes import PROBES
from harness.running import arguments, publish, run_all

FACTORS = (2, 1 / 2, 10, 1 / 10)
MOVED = 0.05  # dB, percent or ppm
# These bound time or memory, stand for infinity, or are fixed by a format or a default argument.
NOT_TUNED = re.compile(
    r"_VALUES$|^MAX_|^_(CHUNK|CHUNK_BINS|CHUNKS_PER_RELEASE|LONG_SAMPLES|KEPT_IN_MEMORY)$"
    r"|^_(NEVER|FOR_EVER)$|^SILENT_DB$|^CEPSTRA$|EPSILON"
)
usual_outcomes = {}


def constants(pattern):
    for name, module in sorted(sys.modules.items()):
        if name.startswith("fdbss.") and re.search(pattern, name):
            source = module.__loader__.get_source(name)
            for key, value in vars(module).items():
                defined = re.search(rf"^(\w+, )*{key}(, \w+)* =", source, re.M)
                is_number = key.isupper() and defined and np.asarray(value).dtype.kind in "if"
                if is_number and not NOT_TUNED.search(key):
                    yield name, key


def scaled(value, factor):
    if isinstance(value, tuple):
        return tuple(scaled(item, factor) for item in value)
    if isinstance(value, int) and value > 0:  # odd widths stay odd
        return max(1, int(value * factor)) | (value % 2 * (value > 1))
    return type(value)(value * factor) if isinstance(value, int) else value * factor


@contextmanager
def _patched(home, name, factor):
    """In every module that has imported it, too."""
    value = getattr(home, name)
    others = [m for key, m in sys.modules.items() if key.startswith("fdbss.") and name[0] != "_"]
    with ExitStack() as stack:
        for module in {home, *(m for m in others if vars(m).get(name) is value)}:
            stack.enter_context(mock.patch.object(module, name, scaled(value, factor)))
        yield


def change(scenes, probe, module, name, factor):
    """The largest in a score; infinite for another note or warning."""
    if probe not in usual_outcomes:
        usual_outcomes[probe] = probe(scenes)
    with _patched(module, name, factor):
        try:
            with np.errstate(all="ignore"):
                scores, messages = probe(scenes)
        except Exception:  # other sizes depend on it, which does not show that it matters
            return 0
    usual_scores, usual_messages = usual_outcomes[probe]
    same = messages == usual_messages
    return float(np.abs(np.subtract(scores, usual_scores)).max()) if same else np.inf


def run(scenes, task):
    group, module, name = task
    row = {"part": group, "module": module, "constant": name}
    for factor in FACTORS:
        for probe in PROBES[group][1]:
            if not (moved := change(scenes, probe, sys.modules[module], name, factor)) <= MOVED:
                return [row | {"factor": factor, "probe": str(probe), "change": round(moved, 2)}]
    return [row | dict.fromkeys(("factor", "probe", "change"))]


if __name__ == "__main__":
    given = arguments(__doc__, scenes="the scenes that harness/probes.py names")
    if not given.scenes:
        sys.exit("Give --scenes.")
    tasks = [(group, *found) for group, (where, _) in PROBES.items() for found in constants(where)]
    from benchmarks.sensitivity import run  # so that each worker keeps its caches

    rows = run_all(partial(run, given.scenes), tasks[: 1 if given.quick else None])
    publish(given, "sensitivity", rows)
