"""What each stage of the auto preset adds, and how well its filters carry over to unseen speech."""

from harness.running import arguments, publish, run_all
from harness.scenes import RATE, clips
from harness.scores import result_of, score, separated

import fdbss

BARE = {
    "local_model": False,
    "align": False,
    "complete": "none",
    "lengthen": False,
    "polish": False,
}
SETTINGS = {
    "natural-gradient IVA on the active bins": BARE | {"iva": "natural"},
    "auxiliary-function IVA instead": BARE,
    "+ local model": BARE | {"local_model": True},
    "+ alignment": BARE | {"local_model": True, "align": True},
    "+ guided completion": {"lengthen": False, "polish": False},
    "+ lengthening": {"polish": False},
    "+ polishing (the default)": {},
    "default without the local model": {"local_model": False},
    "default without alignment": {"align": False},
    "default without completion": {"complete": "none"},
    "default without lengthening": {"lengthen": False},
    "default with every bin active": {"active": 100},
    "default with LS scaling": {"scaling": "ls"},
}
HELD_OUT = "learnt on the first 6 s, applied to the rest"


def run(named):
    scene = named[1]()
    mixture, images = scene.mixture, scene.images
    scores = {
        name: score(mixture, images, separated(mixture, follow=False, **options))
        for name, options in SETTINGS.items()
    }
    filters = result_of(mixture[:, : 6 * RATE]).filters
    rest, truth = mixture[:, 6 * RATE :], images[..., 6 * RATE :]
    scores[HELD_OUT] = score(rest, truth, fdbss.apply(filters, rest, RATE).sources)
    return [{"scene": named[0], "setting": name, **values} for name, values in scores.items()]


if __name__ == "__main__":
    given = arguments(__doc__, scenes="scenes to use in place of simulated rooms")
    publish(given, "ablation", run_all(run, clips(given).items()))
