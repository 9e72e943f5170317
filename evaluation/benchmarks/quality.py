"""fdbss and its peers on two still talkers who speak at once."""

import time
from functools import partial

from harness import peers
from harness.results import Results
from harness.running import NO_PEERS, arguments, publish, run_all
from harness.scenes import clips
from harness.scores import score, separated

from fdbss._reports.tables import select

SEPARATORS = {
    "fdbss": separated,
    "fdbss `--mask`": partial(separated, mask=True),
    "fdbss `--preset paper`": partial(separated, preset="paper"),
}
PEERS = {
    "pyroomacoustics FastMNMF2": peers.fastmnmf2,
    "pyroomacoustics ILRMA": peers.ilrma,
    "pyroomacoustics AuxIVA": peers.auxiva,
    "ssspy ILRMA": peers.ssspy_ilrma,
}
SEPARATORS |= {name: partial(peers.or_untouched, peer, talkers=2) for name, peer in PEERS.items()}


def run(last, named):
    """The peers' rows come from the ``last`` result file, if one is named."""
    scene, rows = named[1](), []
    for name, separate in SEPARATORS.items():
        if name in PEERS and last:
            rows += select(Results()[last], scene=named[0], separator=name)
            continue
        started = time.perf_counter()
        estimates = separate(scene.mixture)
        milliseconds = round(1000 * (time.perf_counter() - started))
        scores = score(scene.mixture, scene.images, estimates)
        rows.append({"scene": named[0], "separator": name, **scores, "ms": milliseconds})
    return rows


if __name__ == "__main__":
    given = arguments(
        __doc__, scenes="scenes to use in place of simulated rooms", switches=NO_PEERS
    )
    last = given.no_peers and "quality" + "_scenes" * bool(given.scenes)
    publish(given, "quality", run_all(partial(run, last), clips(given).items()))
