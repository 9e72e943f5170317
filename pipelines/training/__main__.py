"""Make the files that fdbss ships: the two networks' weights, and the model's parameters."""

import argparse
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from fdbss.stages.diarization._fitted import PATH
from fdbss.stages.overlaps._network import WEIGHTS as SOURCE_MODEL
from fdbss.stages.speech._network import WEIGHTS

from . import corpora, fitting
from .conversations import Readers, casts_to_fit, conversation
from .examples import Examples
from .overlaps import scenes
from .sounds import recorded_sounds
from .validation import voice_clips


def network(given: argparse.Namespace) -> None:
    """Train the speech network, and then fit the model to it. Run it again to resume."""
    _need_torch()
    from .shipping import ship
    from .train import train

    sounds = _found("sound", recorded_sounds(given.sounds))
    readers, learners, others = _voices(given)
    examples = Examples(readers + learners, others, sounds, given.seed)
    clips = voice_clips(Readers.of(given.validation, "tuning"), given.head)
    given.work.mkdir(parents=True, exist_ok=True)
    ship(train(examples, clips, given.steps, given.work / "checkpoint.pt"), clips)
    print(f"Wrote {WEIGHTS}")
    fit(given)


def overlaps(given: argparse.Namespace) -> None:
    """Train the source model for overlaps. Run it again to resume."""
    _need_torch()
    from .overlaps.train import ship, train

    work = given.work / f"overlaps-{given.seed}"
    checks = scenes.for_validation(Readers.of(given.validation, "tuning"), given.head, work)
    lessons = scenes.for_training(_voices(given), given.scenes, given.seed, work)
    ship(train(lessons, checks, given.steps, given.seed, work / "checkpoint.pt"))
    print(f"Wrote {SOURCE_MODEL}")


def fit(given: argparse.Namespace) -> None:
    """Fit the model of who speaks when to the network as it is."""
    readers, samples = Readers.of(given.validation, "tuning"), []
    for number, cast in casts_to_fit().items():
        scene = conversation(readers, cast, number, given.head)
        samples += fitting.samples_of(scene, np.random.default_rng(number))
    fitting.write(fitting.fit(samples), PATH)
    print(f"Wrote {PATH}")


def _need_torch() -> None:
    if not find_spec("torch"):
        raise SystemExit('Training needs PyTorch. Run: pip install ".[train]"')


def _voices(given: argparse.Namespace) -> list[list[corpora.Voice]]:
    return [
        _found("LibriSpeech", corpora.readers(given.librispeech)),
        _found("speechocean762", corpora.learners(given.speechocean)),
        _found("Common Voice", corpora.unlabelled_voices(given.common_voice)),
    ]


def _found(name: str, items: list) -> list:
    if not items:
        raise SystemExit(
            f"No {name} files were found. docs/training.md gives the folders' layouts."
        )
    return items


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
    for step in (fit, network, overlaps):
        command = commands.add_parser(step.__name__, help=step.__doc__)
        command.set_defaults(run=step)
        add = command.add_argument
        add("--validation", type=_folder, required=True, help="LibriSpeech's test-clean")
        add("--head", type=_responses, required=True, help="a dummy head's responses, as .npz")
        if step is overlaps:
            add("--scenes", type=int, default=2400, help="how many to learn from")
        if step is network:
            add("--sounds", type=_folder, nargs="+", required=True, help="SoundFonts and effects")
        if step is not fit:
            add("--librispeech", type=_folder, nargs="+", required=True, help="its training parts")
            add("--speechocean", type=_folder, required=True, help="speechocean762")
            add("--common-voice", type=_folder, required=True, help="a folder for each language")
            add("--work", type=Path, default=Path("training"), help="for checkpoints and scenes")
            add("--steps", type=int, default=11_000 if step is network else 30_000)
            add("--seed", type=int, default=0)
    parsed = parser.parse_args()
    parsed.run(parsed)
