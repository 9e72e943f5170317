"""The start of the chain: who speaks when or, where people never speak alone, the paper's IDT."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.conversation import Chain, Conversation
from fdbss._chain.activity.crossings import voices_of
from fdbss._chain.activity.speakers import Initialisation, has_delays
from fdbss._chain.checking import Checked
from fdbss._chain.fixed.blending import holds_still
from fdbss._chain.fixed.estimate import Estimate, estimate
from fdbss._chain.gss.steering import steered_masks
from fdbss._chain.recording.silence import without_pauses, without_silence
from fdbss._chain.settings import Settings
from fdbss._chain.transform.fir import convolve
from fdbss._numerics.algebra import shares_of, squared
from fdbss._numerics.delays import commonest_delays, peak_delays, upright_correlation
from fdbss._types import Audio


@dataclass(frozen=True, eq=False)
class Start:
    initial: Initialisation
    people: Conversation
    chain: Chain
    idt: Estimate | None = None  # if it ran, with its outputs in the talkers' order

    @classmethod
    def of(
        cls, diarization: Diarization, analysis: Analysis, checked: Checked, settings: Settings
    ) -> "Start":
        mics = len(checked.microphones.kept) if len(analysis.modelled.channels) > 1 else 1
        people = Conversation.of(diarization, mics)
        chain = Chain.of(people, settings, analysis, checked.excerpt.audio)
        asked = bool(settings.method_options)
        if not (people.cancellable and (people.at_once or asked or not chain.followed)):
            initialised = _by_delay if people.at_once else Initialisation.of
            return cls(initialised(diarization, analysis), people, chain)

        method = replace(settings, speakers=diarization.talkers)
        if chain.followed and not (
            asked or chain.long_filters
        ):  # as a start, the short filters will do
            method = replace(method, lengthen=False, polish=False)
        speech = analysis.only_speech(checked.excerpt.audio)
        idt, speech = fit_idt(speech, checked, method), checked.microphones.levelled(speech)
        outputs = convolve(idt.taps[:, checked.stand_in], speech)
        if people.at_once and chain.long_filters and holds_still(outputs, checked.sample_rate):
            chain, people = Chain(False), replace(people, holds_still=True)
        elif people.at_once and chain.followed:
            people = replace(people, holds_still=False)
        power = squared(analysis.bands.levelled_spectra(outputs, analysis.bands.modelled)[0])
        if people.at_once:
            masks, delays_ms = shares_of(shares_of(power) ** 2), idt.talkers.delays_ms
            follows = chain.followed or settings.denoise
            initial = Initialisation.from_masks(
                masks, delays_ms, diarization, analysis, follows=follows
            )
        else:
            initial = Initialisation.of(diarization, analysis)
            idt = idt.reordered(initial.paired_with(power[..., : analysis.bands.active]))
            if not chain.followed:
                initial = replace(initial, delays_ms=idt.talkers.delays_ms)
        if chain.crossings:
            images = convolve(idt.taps[:, [0, -1]], speech)
            initial = replace(initial, voices=voices_of(images, checked.sample_rate))
        return cls(initial, people, chain, idt)


def _by_delay(diarization: Diarization, analysis: Analysis) -> Initialisation:
    """For more people than microphones, as far as their delays differ."""
    cells, bands, ms = analysis.cells, analysis.bands, 1000 / analysis.bands.sample_rate
    correlation = upright_correlation(cells.phases(), cells.bins, bands.window // 2)
    if not has_delays(ms * np.quantile(peak_delays(correlation), [0.1, 0.9])):
        return Initialisation.of(diarization, analysis)
    delays_ms = ms * commonest_delays(correlation, diarization.talkers)
    masks = steered_masks(analysis.spectra, delays_ms, bands)
    return Initialisation.from_masks(masks, delays_ms, diarization, analysis)


def fit_idt(audio: Audio, checked: Checked, settings: Settings) -> Estimate:
    rate = checked.sample_rate
    sound = checked.microphones.levelled(without_silence(audio, rate))
    return estimate(without_pauses(sound, rate), rate, settings, checked.stand_in)
