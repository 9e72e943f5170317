"""Separation of audio as it arrives."""

import os
from collections import deque
from collections.abc import Sequence
from itertools import combinations
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from fdbss._chain.live.edges import TurnEdges
from fdbss._chain.live.screening import Screening
from fdbss._chain.live.separator import LiveSeparator
from fdbss._chain.recording.channels import Microphones, checked_channels, few_enough_to_model
from fdbss._chain.stored.filters import Filters, require_suitable, talker_names
from fdbss._chain.stored.known import GivenPeople, Known
from fdbss._chain.transform.bands import Bands
from fdbss._errors import FdbssError, require_number
from fdbss._numerics.fourier import Framing
from fdbss._numerics.spatial import MAX_MODELLED, pack
from fdbss._numerics.windows import low_delay_windows, window_within
from fdbss._recording import MAX_CHANNELS, checked_peak, checked_rate, real_array
from fdbss._threads import one_blas_thread
from fdbss._types import Array, Audio, Packed

_ANALYSIS_SECONDS = 0.192
_HOPS = 2  # in the latency
_KEPT_EVENTS = 1000  # for a program that never asks for them


class Event(TypedDict):
    time: float
    speaker: str
    speaking: bool
    delay_ms: float


class Stream:
    """Separate live audio: give :meth:`process` each block, and call :meth:`flush` at the end.

    The returned blocks, joined, line up with the input sample for sample and sum to the
    reference microphone. They do not depend on how the input is cut.

    Args:
        sample_rate: In Hz.
        channels: How many microphones.
        speakers: How many talkers; 2 by default, or as many as ``filters`` or ``known`` has.
        filters: Earlier filters, or their file, to start from. Talkers then keep their order.
        reference_mic: The microphone that the talkers are heard at, counting from 1.
        latency: The most that it may look ahead, from 0.008 to 0.256 seconds.
        use: The channels to use, counting from 1. By default, of three or more, those that prove
            to be processed, silent or copies are left out after a second or so of sound.
        known: Saved filters from any microphones, or their file. Their people get the first
            outputs, by voice.

    Attributes:
        names: Each output's: the saved ones, or else ``source_1`` and so on.
        latency: How far it does look ahead, in seconds.
        notes: Which channels were left out so far.
    """

    def __init__(
        self,
        sample_rate: float,
        channels: int,
        speakers: int | None = None,
        *,
        filters: Filters | str | os.PathLike[str] | None = None,
        reference_mic: int | None = None,
        latency: float = 0.064,
        use: Sequence[int] | None = None,
        known: GivenPeople | None = None,
    ) -> None:
        self._rate = rate = checked_rate(sample_rate)
        require_number("channels", channels, 2, MAX_CHANNELS, whole=True)
        require_number("latency (in seconds)", latency, 0.008, 0.256)
        if filters is not None and not isinstance(filters, Filters):
            filters = Filters.load(filters)
        if filters is not None:
            require_suitable(filters, rate, channels)
            if speakers not in (None, len(filters.taps)):
                raise FdbssError(
                    f"The filters are for {len(filters.taps)} speakers, not {speakers}."
                )
        names, self._voices = _people(filters, known)
        speakers = max(2, len(names)) if speakers is None else speakers
        chosen = None if use is None else [c - 1 for c in checked_channels("use", use, channels)]
        self._screening = Screening(rate) if channels > 2 and not (chosen or filters) else None
        self._given_reference = reference_mic is not None
        if reference_mic is None:
            reference_mic = filters.reference_mic if filters else chosen[0] + 1 if chosen else 1
        require_number("speakers", speakers, 2, MAX_MODELLED, whole=True)
        require_number("reference-mic", reference_mic, 1, channels, whole=True)
        self.names: tuple[str, ...] = _padded(names, speakers)
        self._channels, self._talkers, self._reference = channels, speakers, reference_mic - 1
        self._mics = _microphones(channels, self._reference, filters, chosen)
        self.notes: tuple[str, ...] = ()

        # A long window hears the room; only its newest part is synthesised, which sets the delay.
        self._span = span = window_within(latency, rate)
        self._hop, window = span // _HOPS, window_within(max(_ANALYSIS_SECONDS, latency), rate)
        self._framing = Framing(
            *low_delay_windows(window, span, self._hop), window, 0, by_frame=True
        )
        self.latency: float = span / rate
        self._separator = self._fresh_separator(filters)
        self._events = deque[Event](maxlen=_KEPT_EVENTS)
        self._flushed = 0  # samples before the last flush
        self._rewind()

    @property
    def speaking(self) -> tuple[bool, ...]:
        """For each talker, whether they are speaking now."""
        return tuple(self._edges.speaking.tolist())

    def events(self) -> list[Event]:
        """Who has started or stopped speaking since the last call, at most the last 1,000.

        Each is a dict: ``time`` in seconds of the stream, the ``speaker``'s name, whether they are
        now ``speaking``, and their ``delay_ms`` at the last microphone against the first.
        """
        return [self._events.popleft() for _ in range(len(self._events))]

    def process(self, block: ArrayLike) -> Array:
        """``(channels, any length)`` in; float32 ``(talkers, what is ready)`` out.

        Raises:
            FdbssError: For NaN or a wrong shape. The block is then ignored.
        """
        audio = real_array("The block", block)
        if audio.ndim != 2 or len(audio) != self._channels:
            raise FdbssError(
                f"A block must be (channels, samples) with {self._channels} channels, not "
                f"{audio.shape}. Transpose it if its samples come first."
            )
        if audio.dtype != np.float32:
            with np.errstate(over="ignore"):
                audio = audio.astype(np.float32)
        if audio.size:
            checked_peak(audio, self._taken / self._rate, self._rate)
        self._taken += audio.shape[1]
        return self._advance(audio)

    def flush(self) -> Array:
        """The rest. What was learnt is kept, so the stream can go on after a break."""
        left = self._taken - max(self._given, 0)
        rest = self._advance(np.zeros((self._channels, self._span), np.float32))[:, :left]
        self._tell(np.zeros(self._talkers), self._taken, speech=False)
        self._flushed += self._taken
        self._rewind()
        return rest

    def _fresh_separator(self, filters: Filters | None = None) -> LiveSeparator:
        window = len(self._framing.taper)
        separator = LiveSeparator(self._talkers, len(self._mics), window, self._hop, self._rate)
        seats = _covariances(filters, self._mics, window, separator.modelled) if filters else None
        with one_blas_thread():
            separator.expect(self._voices, seats)
        return separator

    def _tell(self, shares: Array, sample: int, *, speech: bool) -> None:
        end = self._flushed + min(sample, self._taken)
        span = max(end - self._hop, self._flushed) / self._rate, end / self._rate
        for talker, time in self._edges.step(shares, speech, *span):
            self._events.append(
                Event(
                    time=round(time, 3),
                    speaker=self.names[talker],
                    speaking=self.speaking[talker],
                    delay_ms=round(self._separator.delay_ms(talker), 3),
                )
            )

    def _leave_out(self, microphones: Microphones, heard: Audio) -> None:
        """Start again without them, and catch up on what was ``heard``."""
        if not self._given_reference:
            self._reference = microphones.kept[0]
        kept = np.union1d(microphones.kept, [self._reference])
        self._mics = few_enough_to_model(kept, self._reference).tolist()
        self._separator, self.notes = self._fresh_separator(), tuple(microphones.notes)
        window, hop = len(self._framing.taper), self._hop
        heard = np.pad(heard, ((0, 0), (window - hop, 0)))
        for start in range((heard.shape[1] - window) % hop, heard.shape[1] - window, hop):
            self._separate(heard[:, start : start + window])

    def _rewind(self) -> None:
        self._recent = np.zeros((self._channels, len(self._framing.taper) - self._hop), np.float32)
        self._overlap = np.zeros((self._talkers, self._span), np.float32)
        self._taken, self._given = 0, self._hop - self._span
        self._edges = TurnEdges(self._talkers)

    def _advance(self, audio: Audio) -> Audio:
        window, hop = len(self._framing.taper), self._hop
        audio = np.concatenate([self._recent, audio], axis=1)
        starts = range(0, audio.shape[1] - window + 1, hop)
        output = np.empty((self._talkers, len(starts) * hop), np.float32)
        for start in starts:
            with one_blas_thread():
                output[:, start : start + hop] = self._step(audio[:, start : start + window])
            middle = max(self._given + start + hop, 0)  # of what the frame's shares describe
            self._tell(self._separator.shares, middle, speech=self._separator.hears_speech)
        self._recent = audio[:, len(starts) * hop :].copy() if starts else audio
        before_the_start, self._given = max(0, -self._given), self._given + output.shape[1]
        return output[:, before_the_start:]

    def _step(self, audio: Audio) -> Audio:
        if self._screening and (found := self._screening.add(audio[:, -self._hop :])):
            self._leave_out(*found)
        return self._separate(audio)

    def _separate(self, audio: Audio) -> Audio:
        window, hop, span = audio.shape[1], self._hop, self._span
        used = audio.take(self._mics, axis=0)
        scale = float(np.abs(used).max()) or 1.0
        frame = self._framing.forward(used / np.float32(scale), 1)[:, 0]
        reference = self._mics.index(self._reference)
        images = self._separator.step(frame, used[:, -hop:], scale, reference)
        self._overlap += scale * self._framing.back(images[:, None], window)[:, -span:]
        ready, microphone = self._overlap[:, :hop].copy(), audio[self._reference, -span:][:hop]
        self._overlap[:, :-hop] = self._overlap[:, hop:]
        self._overlap[:, -hop:] = 0
        return np.asarray(ready + (microphone - ready.sum(axis=0)) / self._talkers)


def _people(filters: Filters | None, known: GivenPeople | None) -> tuple[list[str], Array | None]:
    """The names of those who are expected, and their voices if those were saved."""
    if filters and known is not None:
        raise FdbssError(
            "Give filters or known, not both: filters for the same microphones, or else known."
        )
    if filters:
        people = filters.people
        voices = people.voices if people else None
        return list(talker_names(filters)), voices
    saved = Known.of(known).voices
    if len(saved) > MAX_MODELLED:
        raise FdbssError(
            f"known has {len(saved)} people, and a stream has at most {MAX_MODELLED} outputs. "
            "Save filters from a recording of only those who will speak."
        )
    return list(saved), np.array(list(saved.values())) if saved else None


def _padded(names: list[str], speakers: int) -> tuple[str, ...]:
    if speakers < len(names):
        raise FdbssError(
            f"known has {len(names)} people, who each get an output. Leave speakers out."
        )
    others = (f"source_{number + 1}" for number in range(len(names), 2 * speakers + len(names)))
    return (*names, *(name for name in others if name not in names))[:speakers]


def _microphones(
    channels: int, reference: int, filters: Filters | None, chosen: list[int] | None
) -> list[int]:
    if chosen and filters:
        raise FdbssError("Saved filters know their channels. Leave use out.")
    if chosen and reference not in chosen:
        raise FdbssError(
            f"reference-mic is {reference + 1}, which use leaves out. Choose one of those."
        )
    used = np.array(chosen or range(channels))
    if filters and filters.following:
        used = filters.following.modelled.channels
    elif filters:
        used = np.flatnonzero(filters.taps.any(axis=(0, 1, 3)))
    used = used if len(used) > 1 else np.arange(channels)
    return [int(mic) for mic in few_enough_to_model(used, reference)]


def _covariances(filters: Filters, mics: list[int], window: int, bins: int) -> Packed:
    """How each talker reaches the microphones, on this window's bins."""
    if following := filters.following:
        theirs = np.arange(bins) * Bands(filters.sample_rate).window / window
        nearest = np.minimum(theirs.round().astype(int), following.means.shape[2] - 1)
        gains = following.modelled.gains
        across = [a * b for a, b in combinations(gains / gains.max(), 2)]
        sizes = np.array([*(gains / gains.max()) ** 2, *across, *across])
        return np.asarray(following.means[..., nearest] * sizes[:, None])
    # Every column of a talker's filter matrix is that talker's way to the microphones.
    fine = -(-filters.taps.shape[-1] // window) | 1
    spectra = np.fft.rfft(filters.taps[:, mics][:, :, mics], fine * window)
    products = pack(spectra.swapaxes(0, 1)).sum(axis=1)
    around = np.abs(np.arange(bins)[:, None] * fine + np.arange(fine) - fine // 2)
    return np.asarray(products[..., np.minimum(around, products.shape[2] - 1)].sum(axis=3))
