"""Find who speaks when, from as many channels as tell people apart."""

from dataclasses import replace

from fdbss._chain.activity.analysis import Analysis, analyse
from fdbss._chain.activity.clustering import Diarization, diarize
from fdbss._chain.activity.own_channels import OwnChannels
from fdbss._chain.activity.seating import share_one_place
from fdbss._chain.recording.channels import Subarray
from fdbss._chain.recording.checked import Checked
from fdbss._types import Whitener


def who_speaks_when(
    checked: Checked,
    talkers: tuple[int, int],
    whitener: Whitener | None = None,
    *,
    may_be_mono: bool = True,
) -> tuple[Analysis, Diarization]:
    """For the least to the most ``talkers``. With an earlier recording's ``whitener``, places can
    be compared with that one's.

    Where the channels do not tell anyone apart, they could only mislead, so one is used.
    """

    def by(modelled: Subarray) -> tuple[Analysis, Diarization]:
        analysis, (least, most) = analyse(checked, modelled, whitener), talkers
        if analysis.at_once:  # where two voices together may sound like a third
            most = min(most, max(least, len(modelled.channels)))
        return analysis, diarize(analysis.segments, least, most)

    analysis, fit = by(checked.microphones.modelled(checked.stand_in))
    if not may_be_mono or analysis.is_mono or analysis.at_once or talkers[1] == 1:
        return analysis, fit
    if share_one_place(fit) and not OwnChannels.of(fit, analysis.modelled, checked.reference):
        placeless = replace(analysis.segments, signatures=analysis.segments.signatures[:, :0])
        by_voice = diarize(placeless, *talkers)
        if by_voice.talkers > fit.talkers:
            fit = diarize(analysis.segments, by_voice.talkers, by_voice.talkers)
        if by_voice.count >= fit.count:
            fit = replace(fit, count_chances=by_voice.count_chances)
        if by_voice.talkers > 1 and share_one_place(fit):
            return by(checked.microphones.only(checked.stand_in))
    return analysis, fit
