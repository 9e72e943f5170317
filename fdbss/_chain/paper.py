"""The paper's method: STFT, active bins, IVA on those, completion, and the images.

Nothing is balanced, cut or adapted first. ``fixed/estimate`` calls the stages.
"""

import numpy as np

from fdbss._chain.diagnosis.of_fixed_filters import separation_warnings
from fdbss._chain.diagnosis.of_recording import excerpt_notes
from fdbss._chain.fixed.estimate import estimate
from fdbss._chain.output.plan import Learning, Plan
from fdbss._chain.recording.channels import Subarray
from fdbss._chain.recording.checked import Checked
from fdbss._chain.settings import Settings
from fdbss._chain.stored.filters import Filters


def as_in_the_paper(checked: Checked, settings: Settings) -> Plan:
    microphones, excerpt, rate = checked.microphones, checked.excerpt, checked.sample_rate
    idt = estimate(excerpt.audio[microphones.kept], rate, settings, checked.stand_in)
    idt = idt.reordered(np.argsort(-idt.talkers.delays_ms, kind="stable"))
    as_recorded = Subarray(np.array(microphones.kept), microphones.spread / microphones.rms)
    taps, delays_ms = as_recorded.taps_for_all_channels(idt.taps), idt.talkers.delays_ms
    return Plan(
        Filters(
            taps, rate, checked.reference + 1, delays_ms, settings.mask, dereverb=settings.dereverb
        ),
        excerpt.measured,
        learning=Learning(checked, None, idt, idt.iva.loss),
        notes=checked.notes,
        warnings=checked.warnings + separation_warnings(idt.talkers),
        details=excerpt_notes(checked),
    )
