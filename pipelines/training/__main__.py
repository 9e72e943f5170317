"""Make the files that fdbss ships: the speech network's weights, and the model's parameters."""

import argparse
from pathlib import Path

import numpy as np

from fdbss.stages.diarization._fitted import PATH
from fdbss.stages.speech._network import WEIGHTS

from . import corpora, fitting
from .conversations import Readers, casts_to_fit, conversation
from .examples import Examples
from .sounds import recorded_sounds
from .validation import voice_clips


def network(given: argparse.Namespace) -> None:
    """Train the network, and then fit the model to it. Run it again to resume."""
    try:
        from .shipping import ship
        from .train import train
    except ModuleNotFoundError as error:
        raise SystemExit(f'{error}. Run: pip install ".[train]"') from None
    found = {
        "LibriSpeech or speechocean762": corpora.labelled_voices(
            given.librispeech, given.speechocean
        ),
        "Common Voice": corpora.unlabelled_voices(given.common_voice),
        "sound": recorded_sounds(given.sounds),
    }
    for name in (name for name, items in found.items() if not items):
        raise SystemExit(
            f"No {name} files were found. docs/training.md gives the folders' layouts."
        )
    clips = voice_clips(Readers.of(given.validation, "tuning"), given.head)
    given.work.mkdir(parents=True, exist_ok=True)
    examples = Examples(*found.values(), given.seed)
    ship(train(examples, clips, given.steps, given.work / "checkpoint.pt"), clips)
    print(f"Wrote {WEIGHTS}")
    fit(given)


def fit(given: argparse.Namespace) -> None:
    """Fit the model of who speaks when to the network as it is."""
    readers, samples = Readers.of(given.validation, "tuning"), []
    for number, cast in casts_to_fit().items():
        scene = conversation(readers, cast, number, given.head)
        samples += fitting.samples_of(scene, np.random.default_rng(number))
    fitting.write(fitting.fit(samples), PATH)
    print(f"Wrote {PATH}")


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text)


def _responses(text: str) -> np.ndarray:
    try:
        return np.load(text)["responses"]
    except (OSError, KeyError, ValueError, IndexError):
        raise argparse.ArgumentTypeError(f"{text} is no .npz file that holds responses") from None


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m pipelines.training", description=__doc__)
    commands = parser.add_subparsers(required=True)
    for step in (fit, network):
        command = commands.add_parser(step.__name__, help=step.__doc__)
        command.set_defaults(run=step)
        add = command.add_argument
        add("--validation", type=_folder, required=True, help="LibriSpeech's test-clean")
        add("--head", type=_responses, required=True, help="a dummy head's responses, as .npz")
    add("--librispeech", type=_folder, nargs="+", required=True, help="its training parts")
    add("--speechocean", type=_folder, required=True, help="speechocean762")
    add("--common-voice", type=_folder, required=True, help="a folder for each language")
    add("--sounds", type=_folder, nargs="+", required=True, help="SoundFonts and effects")
    add("--work", type=Path, default=Path("training"), help="for the checkpoint")
    add("--steps", type=int, default=11_000)
    add("--seed", type=int, default=0)
    parsed = parser.parse_args()
    parsed.run(parsed)
