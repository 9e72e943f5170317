"""Train the two networks that fdbss ships. Run a command again to resume it."""

import argparse
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from fdbss._chain.speech.network import ACTIVITY_WEIGHTS, VOICE_WEIGHTS

from . import corpora
from .conversations import Readers
from .examples import Examples
from .meetings import Meetings, read_turns
from .sounds import recorded_sounds
from .validation import voice_clips


def voice(given: argparse.Namespace) -> None:
    """Train the voice network. The activity network must then be trained again."""
    from .shipping import ship_voice
    from .train import train

    readers, learners, unlabelled, sounds = _material(given)
    clips = voice_clips(Readers.of(given.validation, "tuning"), given.head)
    examples = Examples(readers + learners, unlabelled, sounds, given.seed)
    ship_voice(train(examples, clips, given.steps, given.work / "voice.pt"), clips)
    print(f"Wrote {VOICE_WEIGHTS}")


def activity(given: argparse.Namespace) -> None:
    """Train the activity network, which finds speech, overlaps and changes of speaker."""
    from .activity import train_activity
    from .shipping import ship_activity

    if not (turns := read_turns(sorted(given.turns.glob("*.rttm")))):
        raise SystemExit(f"{given.turns} holds no RTTM files.")
    *voices, sounds = _material(given)
    meetings = Meetings(turns, voices, sounds, corpora.room_sounds(given.common_voice), given.seed)
    ship_activity(train_activity(meetings, given.steps, given.work / "activity.pt"))
    print(f"Wrote {ACTIVITY_WEIGHTS}")


def _material(given: argparse.Namespace) -> list[list]:
    found = {
        "LibriSpeech": corpora.librispeech_voices(given.librispeech),
        "speechocean762": corpora.speechocean_voices(given.speechocean),
        "Common Voice": corpora.unlabelled_voices(given.common_voice),
        "sound": recorded_sounds(given.sounds),
    }
    for name in (name for name, items in found.items() if not items):
        raise SystemExit(
            f"No {name} files were found. docs/training.md gives the folders' layouts."
        )
    given.work.mkdir(parents=True, exist_ok=True)
    return list(found.values())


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
    for step, steps in ((voice, 11_000), (activity, 6000)):
        command = commands.add_parser(step.__name__, help=step.__doc__)
        command.set_defaults(run=step)
        add = command.add_argument
        add("--librispeech", type=_folder, nargs="+", required=True, help="its training parts")
        add("--speechocean", type=_folder, required=True, help="speechocean762")
        add("--common-voice", type=_folder, required=True, help="a folder for each language")
        add("--sounds", type=_folder, nargs="+", required=True, help="SoundFonts and effects")
        if step is voice:
            add("--validation", type=_folder, required=True, help="LibriSpeech's test-clean")
            add("--head", type=_responses, required=True, help="a dummy head's responses, as .npz")
        else:
            add("--turns", type=_folder, required=True, help="RTTM files of real meetings")
        add("--work", type=Path, default=Path("training"), help="for the checkpoint")
        add("--steps", type=int, default=steps)
        add("--seed", type=int, default=0)
    parsed = parser.parse_args()
    if not find_spec("torch"):
        raise SystemExit('Training needs PyTorch. Run: pip install ".[train]"')
    parsed.run(parsed)
