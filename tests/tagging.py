"""A field recorder's metadata, written and read without the code under test."""

import struct

import av
from support import RATE, write

TEN = 10 * 3600 * RATE


IXML = (
    "<BWFXML><SPEED><TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>0</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>"
    f"<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>{TEN}</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO></SPEED>"
    "<TRACK><CHANNEL_INDEX>2</CHANNEL_INDEX><NAME>Q &amp; A</NAME></TRACK></BWFXML>"
).encode()


BEXT = b"take 1".ljust(338, b"\0") + struct.pack("<Q", TEN).ljust(264, b"\0")


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


CHUNKS = (
    chunk(b"bext", BEXT)
    + chunk(b"iXML", IXML)
    + chunk(b"cue ", struct.pack("<III4sIII", 1, 7, 5 * RATE, b"data", 0, 0, 5 * RATE))
    + chunk(b"LIST", b"adtl" + chunk(b"labl", b"\7\0\0\0laugh\0"))
    + chunk(b"LIST", b"INFO" + chunk(b"INAM", "Café\0".encode()))
)


def tagged(path, audio, chunks=CHUNKS):
    data = write(path, audio, subtype="PCM_24").read_bytes()
    path.write_bytes(
        b"RIFF"
        + struct.pack("<I", len(data) - 8 + len(chunks))
        + b"WAVE"
        + data[12:36]
        + chunks
        + data[36:]
    )
    return path


def tags_of(path):
    with av.open(str(path)) as file:
        found = file.metadata | file.streams.audio[0].metadata
        return {key.lower(): text for key, text in found.items()}


def marker_of(path):
    data = path.read_bytes()
    return struct.unpack_from("<I", data, data.rindex(b"cue ") + 32)[0], b"\7\0\0\0laugh\0" in data
