"""Which audio files some edits lead to, and whose sound each holds."""

from dataclasses import dataclass, replace
from pathlib import Path

from fdbss._editing.edits import Edits
from fdbss._jobs.found import Found, Talker
from fdbss._jobs.naming import IMAGES_TAG, numbered, output_stems
from fdbss._jobs.request import MIXDOWN_STEM

_OTHER_STEM = "other"


@dataclass(frozen=True)
class Track:
    name: str
    original: str  # its name in the first results; empty if it is new
    people: tuple[tuple[int, int | None], ...] = ()  # each one's channel; none for the mixdown
    images: bool = False  # whether it holds its one person at every microphone


def tracks_of(found: Found, files: list[str], edits: Edits, *, renames: bool) -> dict[str, Track]:
    """For the first results and their ``files``, under keys that no edit changes.

    Unless it ``renames`` them, those files keep their names.
    """
    tracks, suffix = dict[str, Track](), Path(found.talkers[0].file).suffix
    for number, talker in enumerate(found.talkers):
        track = tracks.get(talker.file, Track(talker.file, talker.file))
        tracks[talker.file] = replace(track, people=(*track.people, (talker.channel, number)))
    present = {*edits.present}
    tracks = {key: x for key, x in tracks.items() if present & {who for _, who in x.people}}
    for number in edits.present[len([k for k in present if k < len(found.talkers)]) :]:
        tracks[f"/{number}"] = Track("", "", ((0, number),))

    def is_named_anew(track: Track) -> bool:
        who = track.people[0][1]
        return not track.original or (renames and edits.name_of(who) != found.names[who or 0])

    anew = [key for key, track in tracks.items() if is_named_anew(track)]
    in_use = [Path(track.name).stem for key, track in tracks.items() if key not in anew]
    stems = output_stems([edits.name_of(tracks[key].people[0][1]) for key in anew], in_use)
    for key, stem in zip(anew, stems, strict=True):
        tracks[key] = replace(tracks[key], name=stem + suffix)

    taken = {talker.file for talker in found.talkers}
    other = next(stem + suffix for stem in numbered(_OTHER_STEM) if stem + suffix not in taken)
    if other in files or any(span.who is None for span in edits.spans):
        tracks["/"] = Track(other, other if other in files else "", ((0, None),))
    if images_name(found.talkers[0].file) in files:
        for key, track in list(tracks.items()):
            original = track.original and images_name(track.original)
            tracks[f"{key}/"] = Track(images_name(track.name), original, track.people, True)
    for name in (x for x in files if Path(x).stem == MIXDOWN_STEM and x not in taken):
        tracks[name] = Track(name, name)
    return tracks


def images_name(name: str) -> str:
    return Path(name).stem + IMAGES_TAG + Path(name).suffix


def edited_found(found: Found, tracks: dict[str, Track], edits: Edits) -> Found:
    """What the record says of the results once they hold the ``edits``."""
    places = {who: (x.name, c) for x in tracks.values() if not x.images for c, who in x.people}
    talkers = [Talker(edits.name_of(who), *places[who]) for who in edits.present]
    if len(edits.people) == len(talkers) == len(found.talkers) and not edits.moved:
        return replace(found, talkers=talkers)
    doubts = [doubt[:2] for doubt in found.doubts]
    return replace(
        found, talkers=talkers, turns=edits.turns(found), doubts=doubts, labels=[], moves=[]
    )
