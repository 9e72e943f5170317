"""What was found in close microphones' tracks."""

from collections.abc import Sequence
from dataclasses import replace

from fdbss._chain.output.plan import Plan
from fdbss._chain.recording.checked import Checked
from fdbss._chain.recording.close.tracks import Tracks

_CANNOT_TELL = (
    "Several people speak, but fdbss cannot tell whose track is whose, so no bleed was taken out. "
    "Give --turns with a turn of each person, under the name of their track."
)


def with_track_remarks(plan: Plan, checked: Checked, called: Sequence[str]) -> Plan:
    """Each channel is ``called`` something in them."""
    assert plan.tracks and checked.tracks
    tracks, worn = plan.tracks, plan.tracks.worn.tracks
    cannot_tell = len(worn) > len(checked.tracks.worn.tracks) and not tracks.by_voice
    notes = [*checked.notes, *([] if cannot_tell else _bleed_notes(tracks, called))]
    notes += [
        f"{name} has no talker of its own (a room microphone, a mix, a jingle, or "
        "someone who hardly speaks), so it was left as it is."
        for channel, name in enumerate(called)
        if channel not in (*worn, *tracks.copies)
    ]
    warnings = [*checked.warnings, *([_CANNOT_TELL] if cannot_tell else [])]
    return replace(plan, notes=notes, warnings=warnings)


def _bleed_notes(tracks: Tracks, called: Sequence[str]) -> list[str]:
    worn = tracks.worn.tracks
    notes = [
        f"{called[talker]} is heard in {called[track]} {1000 * late / tracks.sample_rate:.0f} ms "
        "late, as from a loudspeaker."
        for talker in worn
        for track in worn
        if (late := tracks.delays_to(track)[talker])
    ]
    clean = (track for track, bled in zip(worn, tracks.bled_into, strict=True) if not bled)
    return notes + [f"No bleed was found in {called[track]}." for track in clean]
