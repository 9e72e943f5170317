"""Raw or WAV audio through standard input and output."""

import io
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from fdbss._errors import FdbssError
from fdbss._io import samples
from fdbss._io.containers import stream_header
from fdbss._types import Array

# The names are ffmpeg's, and libsndfile's. Neither has one for ALSA's S24_LE, which is the last.
SAMPLE_FORMATS = {
    "s16le": "PCM_16",
    "s24le": "PCM_24",
    "s32le": "PCM_32",
    "f32le": "FLOAT",
    "s24_32le": "PCM_24_IN_32",
}
_READ_BYTES, _LONGEST_HEADER = 2**16, 2**20


@dataclass(frozen=True)
class Pcm:
    sample_rate: int
    channels: int
    sample_format: str

    @property
    def width(self) -> int:
        return samples.WIDTHS[SAMPLE_FORMATS[self.sample_format]]

    def encode(self, audio: Array) -> bytes:
        return samples.encode(audio, SAMPLE_FORMATS[self.sample_format])

    def wav_header(self) -> bytes:
        """With the largest sizes, which is how a stream says that it does not know them."""
        frame, code = self.channels * self.width, 3 if self.sample_format == "f32le" else 1
        shape = (
            code,
            self.channels,
            self.sample_rate,
            self.sample_rate * frame,
            frame,
            24 if "24" in self.sample_format else 8 * self.width,
        )
        return (
            b"RIFF\xff\xff\xff\xffWAVEfmt "
            + struct.pack("<IHHIIHH", 16, *shape)
            + b"data\xff\xff\xff\xff"
        )


class PipeReader:
    """``read`` gives whatever bytes have arrived, and none at the end."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read, self._data, self._left = read, b"", 2**63
        self.wav: Pcm | None = None
        self.stray_bytes = 0
        while len(self._data) < 12 and self._more():
            pass
        if self._data[:4] in (b"RIFF", b"RF64") and self._data[8:12] == b"WAVE":
            self._take_header()
        elif (
            self._data[:4] in (b"fLaC", b"OggS", b"FORM", b"caff", b".snd")
            or self._data[4:8] == b"ftyp"
        ):
            raise FdbssError(
                "The stream is neither raw PCM nor WAV. Decode it first: ffmpeg -i FILE -f wav -"
            )

    def blocks(self, pcm: Pcm) -> Iterator[Array]:
        frame = pcm.channels * pcm.width
        while self._left >= frame and (len(self._data) >= frame or self._more()):
            count = min(len(self._data), self._left) // frame * frame
            ready = self._data[:count]
            self._data = self._data[count:]
            self._left = self._left - count
            yield samples.decode(ready, SAMPLE_FORMATS[pcm.sample_format], pcm.channels)
        self.stray_bytes = len(self._data) if self._left >= frame else 0

    def _more(self) -> bool:
        self._data += (arrived := self._read(_READ_BYTES))
        return bool(arrived)

    def _take_header(self) -> None:
        while not (found := stream_header(io.BytesIO(self._data))):
            if len(self._data) > _LONGEST_HEADER or not self._more():
                raise FdbssError("The WAV stream's header is damaged or cut short. Start it again.")
        encoding, start, length = found
        names = {subtype: name for name, subtype in SAMPLE_FORMATS.items()}
        if encoding.subtype not in names:
            raise FdbssError(
                "The WAV stream must hold 16, 24 or 32-bit integers, or 32-bit floats."
            )
        self.wav = Pcm(encoding.sample_rate, encoding.channels, names[encoding.subtype])
        self._data, self._left = self._data[start:], length or self._left
