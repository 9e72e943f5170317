"""What each stage of the auto preset adds, and how well its filters carry over to unseen speech."""

from common import (
    RATE,
    arguments,
    column_of,
    mean_of,
    publish,
    read_scene,
    scene_folders,
    score,
    separated,
)

import fdbss
from fdbss._reports.tables import Table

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

if __name__ == "__main__":
    given = arguments(__doc__)
    rows = []
    for folder in scene_folders(given.audio):
        mixture, images = read_scene(folder)
        for name, options in SETTINGS.items():
            scores = score(mixture, images, separated(mixture, **options))
            rows.append({"scene": folder.name, "setting": name, **scores})
        filters = fdbss.separate(mixture[:, : 6 * RATE], RATE).filters
        rest, truth = mixture[:, 6 * RATE :], images[..., 6 * RATE :]
        scores = score(rest, truth, fdbss.apply(filters, rest, RATE).sources)
        rows.append({"scene": folder.name, "setting": HELD_OUT, **scores})
    summary = [
        {
            "setting": name,
            "SDR gain": mean_of(rows, "sdr_gain_db", setting=name),
            "worst scene": min(column_of(rows, "sdr_gain_db", setting=name)),
        }
        for name in (*SETTINGS, HELD_OUT)
    ]
    publish(given.output / "ablation.csv", rows, Table("Means over the scenes, in dB", summary))
