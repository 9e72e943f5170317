"""Files that only FFmpeg can make or read, through PyAV."""

from fractions import Fraction

import av
import numpy as np

LAYOUTS = {1: "mono", 2: "stereo", 6: "5.1"}


def write_timed(
    path, tracks, codec, rate, *, stamp=None, picture=None, frame=960, muxer=None, dress=None
):
    """``stamp(track, second)`` gives each sound packet's new time, or ``None`` to drop it.

    ``picture`` is its start, its length and its width, and perhaps its codec.
    ``dress`` is given the open file, to add to its header.
    """
    with av.open(str(path), "w", muxer) as file:
        streams = [file.add_stream(codec, rate, layout=LAYOUTS[len(track)]) for track in tracks]
        packets = _picture(file, *picture) if picture else []
        for number, (stream, track) in enumerate(zip(streams, tracks, strict=True)):
            stream.bit_rate = 64_000 * len(track)
            for packet in _coded(stream, track, rate, frame):
                second = float(packet.pts * packet.time_base)
                if (moved := stamp(number, second) if stamp else second) is not None:
                    packet.pts = packet.dts = round(moved / packet.time_base)
                    packets.append(packet)
        if dress:
            dress(file)
        file.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def _coded(stream, track, rate, size):
    for start in range(0, track.shape[1], size):
        part = np.ascontiguousarray(track[:, start : start + size], "f4")
        frame = av.AudioFrame.from_ndarray(part, "fltp", stream.layout.name)
        frame.sample_rate, frame.pts, frame.time_base = rate, start, Fraction(1, rate)
        yield from stream.encode(frame)
    yield from stream.encode(None)


def _picture(file, start, seconds, width, codec=None):
    codec = codec or ("libvpx" if file.format.name == "webm" else "mpeg4")
    stream = file.add_stream(
        codec, 5, options={"x265-params": "log-level=none"} if "265" in codec else {}
    )
    stream.width, stream.height, stream.bit_rate = width, width, 2000 * width**2
    stream.codec_context.sample_aspect_ratio = Fraction(4, 3)
    rng, packets = np.random.default_rng(0), []
    for number in range(round(5 * start), round(5 * (start + seconds))):
        frame = av.VideoFrame.from_ndarray(rng.integers(0, 255, (width, width, 3), "u1"))
        frame.pts = number
        packets += stream.encode(frame)
    return packets + stream.encode(None)


def picture_packets(path):
    """Each one's bytes, and its time from the container's start."""
    with av.open(str(path)) as file:
        return [(bytes(p), float(p.pts * p.time_base)) for p in file.demux(video=0) if p.size]


def sound_track(path, number, rate):
    """Its name, the time of its first sample, and its samples."""
    with av.open(str(path)) as file:
        tags, frames = file.streams.audio[number].metadata, list(file.decode(audio=number))
    resampler = av.AudioResampler("flt", "mono", rate)
    samples = [out.to_ndarray()[0] for f in (*frames, None) for out in resampler.resample(f)]
    return tags.get("title") or tags["handler_name"], frames[0].time, np.concatenate(samples)


def lag_of(signal, reference):
    """By how many samples the signal is late."""
    size = 2 * max(len(signal), len(reference))
    cross = np.fft.irfft(np.fft.rfft(signal, size) * np.fft.rfft(reference, size).conj())
    return (int(cross.argmax()) + size // 2) % size - size // 2
