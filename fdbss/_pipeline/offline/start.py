"""The start of the chain: who speaks when or, where people never speak alone, the paper's IDT."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._pipeline.input.silence import without_pauses, without_silence
from fdbss._pipeline.offline.analysis import Analysis
from fdbss._pipeline.offline.checking import Checked
from fdbss._pipeline.offline.conversation import Chain, Conversation
from fdbss._pipeline.offline.estimate import Estimate, estimate
from fdbss._pipeline.offline.initialisation import Initialisation
from fdbss._pipeline.offline.settings import Settings
from fdbss._types import Array, Audio
from fdbss.stages import convolve
from fdbss.stages.diarization import Diarization


@dataclass(frozen=True, eq=False)
class Start:
    initial: Initialisation
    people: Conversation
    chain: Chain
    idt: Estimate | None  # if it ran
    outputs: Array  # which of its outputs is each talker's

    @classmethod
    def of(
        cls, diarization: Diarization, analysis: Analysis, checked: Checked, settings: Settings
    ) -> "Start":
        excerpt, bands, talkers = checked.excerpt.audio, analysis.bands, diarization.talkers
        initial = Initialisation.of(diarization, analysis)
        people = Conversation.of(diarization, len(checked.microphones.kept))
        chain, asked = Chain.of(people, settings, analysis, excerpt), bool(settings.method_options)
        if not (people.cancellable and (people.at_once or asked or not chain.followed)):
            initial = initial.by_delay(analysis) if people.at_once else initial
            return cls(initial, people, chain, None, np.arange(talkers))

        method, speech = replace(settings, speakers=talkers), analysis.only_speech(excerpt)
        if chain.followed and not asked:  # as a start, the short filters will do
            method = replace(method, lengthen=False, polish=False)
        idt = fit_idt(speech, checked, method)
        taps = checked.microphones.taps_for_all_channels(idt.taps)[:, checked.reference]
        spectra = bands.levelled_spectra(convolve(taps, speech), bands.modelled)[0]
        outputs = initial.paired_with(spectra[..., : bands.active])
        if people.at_once and (chain.followed or settings.denoise):
            initial = initial.from_outputs(spectra[outputs], analysis)
        if people.at_once or not chain.followed:
            initial = replace(initial, delays_ms=idt.talkers.delays_ms[outputs])
        return cls(initial, people, chain, idt, outputs)


def fit_idt(audio: Audio, checked: Checked, settings: Settings) -> Estimate:
    rate = checked.sample_rate
    sound = checked.microphones.levelled(without_silence(audio, rate))
    return estimate(without_pauses(sound, rate), rate, settings, checked.stand_in)
