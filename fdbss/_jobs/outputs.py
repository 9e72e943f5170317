"""Write one recording's talkers to audio files."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import numpy as np

from fdbss._io.metadata import Metadata
from fdbss._io.writing import AudioFormat, AudioWriter
from fdbss._pipeline.output.filters import Filters, taken_out, talker_names
from fdbss._pipeline.output.render import Plan, render
from fdbss._pipeline.output.turns import TurnFinder
from fdbss._recording import Recording

REPORT_FILE = "report.html"
IMAGES_TAG = "_all_mics"
_RESERVED = [stem + tag for stem in ("noise", "reverb") for tag in ("", IMAGES_TAG)]
_FORBIDDEN, _LONGEST_BYTES = '<>:"/\\|?*', 120
_NOT_A_FILE = re.compile(
    r"-|(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE
)  # flags, devices
_RESULT = re.compile(
    r"(source_\d+|noise|reverb)(_all_mics)?\.(wav|flac)|report\.html|turns\.(rttm|txt)"
)
_FIRST_RESULTS = re.compile(r"source_\d+(_all_mics)?\.(wav|flac)|report\.html")
_FULL_SCALE = 0.999
_TOO_FAINT_FOR_PCM = 1e-3


def is_result_name(name: str) -> bool:
    return _RESULT.fullmatch(name) is not None


def result_files(folder: Path) -> list[Path]:
    """What an earlier run left in a folder, as opposed to the user's own files.

    A noise.wav or a turns.txt with no talker beside it is the user's.
    """
    found = sorted(p for p in folder.iterdir() if is_result_name(p.name)) if folder.is_dir() else []
    return found if any(_FIRST_RESULTS.fullmatch(path.name) for path in found) else []


def output_stems(names: Sequence[str]) -> list[str]:
    """A file name for each talker that is safe on any system, and is no other output's."""
    taken, stems = set(_RESERVED), []
    for name in names:
        safe = "".join(c if c.isprintable() and c not in _FORBIDDEN else "_" for c in name)
        safe = safe.encode()[:_LONGEST_BYTES].decode(errors="ignore").strip(". ") or "_"
        safe = "_" * bool(_NOT_A_FILE.match(safe)) + safe
        options = (safe + f"_{number}" * (number > 1) for number in count(1))
        stems.append(next(stem for stem in options if taken.isdisjoint(_spellings(stem))))
        taken |= _spellings(stems[-1])
    return stems


def _spellings(stem: str) -> set[str]:
    """As a file system that ignores case and accents' encoding sees the talker's files."""
    return {unicodedata.normalize("NFD", stem + tag).casefold() for tag in ("", IMAGES_TAG)}


def source_names(filters: Filters, kind: AudioFormat, tag: str = "") -> list[str]:
    """The talkers, and then what is taken out of them."""
    stems = output_stems(talker_names(filters)) + taken_out(filters)
    return [f"{stem}{tag}{kind.suffix}" for stem in stems]


def gain_for(kind: AudioFormat, recording: Recording, plan: Plan, *, images: bool) -> float:
    """One gain for all talkers, so that they keep their balance and still sum to the mixture."""
    if not kind.can_clip:
        return 1.0
    blocks = render(recording, plan, images=images, task="finding the peak")
    peak = max(float(np.abs(block).max()) for block in blocks)
    return 1.0 if peak == 0 or _TOO_FAINT_FOR_PCM < peak <= _FULL_SCALE else _FULL_SCALE / peak


def gain_notes(gain: float) -> list[str]:
    if gain == 1:
        return []
    why = "to avoid clipping" if gain < 1 else "to stay above this format's rounding"
    return [f"One gain of {20 * math.log10(gain):+.1f} dB was applied to all talkers {why}."]


def write_talkers(
    folder: Path,
    kind: AudioFormat,
    recording: Recording,
    plan: Plan,
    metadata: Metadata,
    *,
    images: bool,
    gain: float,
    finder: TurnFinder | None,
) -> list[str]:
    """Returns the names of the mono files. The ``finder`` is shown the talkers on the way."""
    talkers, samples = len(plan.filters.taps), plan.levels.samples
    reference = plan.filters.reference_mic - 1 if images else 0
    noisy = "noise" in taken_out(plan.filters)
    with ExitStack() as stack:

        def writers(tag: str, channels: int) -> list[AudioWriter]:
            return [
                stack.enter_context(
                    AudioWriter(
                        folder / name, kind, recording.sample_rate, channels, samples, metadata
                    )
                )
                for name in source_names(plan.filters, kind, tag)
            ]

        mono = writers("", 1)
        wide = writers(IMAGES_TAG, recording.channels) if images else []
        for block in render(recording, plan, images=images):
            if finder:
                finder.add(block[:talkers, reference], block[talkers, reference] if noisy else None)
            if gain != 1:
                block *= gain
            for talker, image in enumerate(block):
                mono[talker].write(image[reference, None])
                if images:
                    wide[talker].write(image)
    return source_names(plan.filters, kind)
