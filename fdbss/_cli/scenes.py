"""``fdbss simulate``, ``fdbss evaluate`` and ``fdbss demo``."""

import json
from contextlib import suppress
from pathlib import Path
from typing import TypedDict, Unpack, cast

import click

from fdbss._chain.settings import Settings
from fdbss._cli import options
from fdbss._cli.messages import complain, say, tell_outcome, tell_remarks
from fdbss._cli.options import TAKE, ListCommand, ListOption
from fdbss._io.results import Destination
from fdbss._io.staging import file_identities
from fdbss._io.takes import Take
from fdbss._jobs.planning import Job
from fdbss._jobs.recording import Request, check_destination, separate_recording
from fdbss._scenes import scenes
from fdbss._scenes.movement import MOVEMENTS
from fdbss._scenes.rigs import COINCIDENT, RIGS
from fdbss._scenes.scoring import MEASURES, evaluate_files, score_table
from fdbss._scenes.talk import TALKS
from fdbss._scenes.voices import find_voices
from fdbss._shell import as_argument, by_name_alone, command_line


class _SceneOptions(TypedDict, total=False):
    speech: tuple[Path, ...]
    room: tuple[float, float, float]
    rt60: float
    order: int
    absorption: float
    mics: int
    spacing: float
    angles: tuple[float, ...]
    distance: float
    duration: float
    sample_rate: int
    talk: str
    movement: str
    close_mics: bool
    snr: float
    drift_ppm: float
    seed: int
    rig: str


@click.command(cls=ListCommand)
@options.output("scene")
@options.speech
@click.option("--room", type=float, nargs=3, metavar="X Y Z", help="In metres; 6 5 3 by default.")
@click.option("--rt60", type=float, metavar="SECONDS", help="Reverberation time; 0.25 by default.")
@click.option("--order", type=int, metavar="N", help="Reflection order, in place of --rt60.")
@click.option("--absorption", type=float, metavar="X", help="With --order; 0.8 by default.")
@click.option("--rig", type=click.Choice(RIGS), help="The microphones; a line by default.")
@click.option("--mics", type=int, metavar="N", help="In a line or a circle; 2 by default.")
@click.option("--spacing", type=float, metavar="METRES", help="Between them; 0.1 by default.")
@click.option(
    "--angles",
    cls=ListOption,
    type=float,
    metavar="DEGREES...",
    help="One per talker, with 90 straight ahead; 50 120 by default.",
)
@click.option("--distance", type=float, metavar="METRES", help="To the talkers; 1.5 by default.")
@click.option("--duration", type=float, metavar="SECONDS", help="10 by default.")
@click.option("--sample-rate", type=int, metavar="HZ", help="16000 by default.")
@click.option("--talk", type=click.Choice(TALKS), help="Who speaks when; together by default.")
@click.option("--movement", type=click.Choice(MOVEMENTS), help="How they move; still by default.")
@click.option("--close-mics", is_flag=True, help="A microphone near each, in place of the line.")
@click.option("--snr", type=float, metavar="DB", help="Add diffuse noise this far down.")
@click.option("--drift-ppm", type=float, metavar="X", help="Also write a file per recorder.")
@options.seed
def simulate(output: Path, overwrite: bool, **given: Unpack[_SceneOptions]) -> None:
    """Make a recording with known references.

    Writes DIR/mix.wav, each talker at all microphones as image_1.wav, image_2.wav and so on, and
    the geometry and turns as scene.json.
    """
    talkers = len(given["angles"]) or 2
    mics = talkers if given["close_mics"] else given["mics"] or 2
    if given["rig"] in COINCIDENT:
        mics = len(COINCIDENT[given["rig"]])
    files = scenes.scene_files(output, talkers, mics * (given["drift_ppm"] is not None))
    typed = {name: value for name, value in given.items() if value not in (None, ())}
    speech = file_identities(find_voices(given["speech"], 1))
    destination = Destination(output, "simulate", overwrite, settings=typed, inputs=speech)
    destination.check(file.name for file in files)
    scene = scenes.simulate(**cast(_SceneOptions, typed))
    with destination.filled() as staged:
        scenes.write_scene(scene, staged.path)
    tell_remarks(staged.notes, [])
    say(f"Wrote {', '.join(file.name for file in files)} to {output}")
    say(f"Voices: {', '.join(scene.geometry['voices'])}")


@click.command(cls=ListCommand)
@click.option("--mixture", type=TAKE, required=True, metavar="FILE", help="The recording.")
@click.option(
    "--reference",
    cls=ListOption,
    type=TAKE,
    required=True,
    metavar="FILE...",
    help="Each talker alone, as the microphones hear them.",
)
@click.option(
    "--estimate",
    cls=ListOption,
    type=TAKE,
    required=True,
    metavar="FILE...",
    help="The separated talkers, in any order.",
)
@click.option("--reference-mic", default=1, metavar="N", help="The channel to use; 1 by default.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of a table.")
def evaluate(
    mixture: Take,
    reference: tuple[Take, ...],
    estimate: tuple[Take, ...],
    reference_mic: int,
    as_json: bool,
) -> None:
    """Score separated talkers against references.

    Gives BSS Eval's SDR, SIR and SAR, and SI-SDR, in dB, their gains over the mixture, and the
    gain in the plain signal-to-error ratio (SNR gain).
    """
    scores = evaluate_files(mixture, reference, estimate, reference_mic)
    for note in scores.notes:
        complain("note", note)
    if not as_json:
        click.echo(score_table(scores, list(map(str, reference)), list(map(str, estimate))))
        return
    values = {f"{name}_db": getattr(scores, name) for name in MEASURES}
    talkers = [
        {"reference": str(path), "estimate": str(estimate[scores.pairing[index]])}
        | {name: round(float(value[index]), 3) for name, value in values.items()}
        for index, path in enumerate(reference)
    ]
    mean = {name: round(float(value.mean()), 3) for name, value in values.items()}
    click.echo(json.dumps({"talkers": talkers, "mean": mean, "notes": scores.notes}, indent=2))


@click.command()
@options.output("demo")
def demo(output: Path, overwrite: bool) -> None:
    """Simulate a conversation, separate it, and score the result.

    It works offline, with two synthetic voices.
    """
    files = scenes.scene_files(output, 2)
    overwrite, job = overwrite or _is_demo(files[-1]), Job((Take((files[0],)),), output)
    remark = "Both voices are synthetic, and the room is simulated. Their heads sway by 3 cm."
    command = command_line(["fdbss", "demo", "-o", by_name_alone(output)])
    request = Request(Settings(), report=True, overwrite=overwrite, remarks=[remark], typed=command)
    destination = Destination(output, "simulate", overwrite)
    destination.check(file.name for file in files)
    check_destination(job, request, frozenset())
    say("Simulating two synthetic voices that take turns and sway, and two microphones...")
    scene = scenes.simulate(talk="turns", movement="sway", duration=30)
    scene.geometry["demo"] = True
    with destination.filled() as staged:
        scenes.write_scene(scene, staged.path)
    tell_remarks(staged.notes, [])
    tell_outcome(files[0], output, separate_recording(job, request), report=True)
    say(f"To hear and correct it, run: {command_line(['fdbss', 'review', as_argument(output)])}")


def _is_demo(geometry: Path) -> bool:
    """One demo may replace another, since they are the same."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return json.loads(geometry.read_text())["demo"] is True
    return False
