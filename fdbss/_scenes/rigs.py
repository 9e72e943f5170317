"""The microphones that people own, other than a line of them."""

from dataclasses import replace

import numpy as np

from fdbss._scenes.rooms import Room

RIGS = ("line", "circle", "xy", "ms", "ambisonic")
_CARDIOID = 0.5**1.5  # each of a diagonal figure of eight's two parts
# Rows are capsules at one point: an omnidirectional part, then figures of eight along x, y and z.
# The first microphone's end of a line is towards -x, and straight ahead is +y.
COINCIDENT: dict[str, list[list[float]]] = {
    "xy": [[0.5, -_CARDIOID, _CARDIOID, 0], [0.5, _CARDIOID, _CARDIOID, 0]],
    "ms": [[0.5, 0, 0.5, 0], [0, -1, 0, 0]],
    "ambisonic": [[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]],  # in AmbiX order
}
_NUDGE_METRES, _NUDGE_DEGREES = (0.15, 0.1, 0), 30


def with_rig(room: Room, rig: str, spacing: float) -> Room:
    """That rig in place of the room's line, around the same centre."""
    centre, count = room.microphones.mean(axis=0), len(room.microphones)
    if rig in COINCIDENT:
        patterns = np.array(COINCIDENT[rig], float)
        return replace(room, microphones=np.tile(centre, (len(patterns), 1)), patterns=patterns)
    if rig == "circle":
        around = 2 * np.pi * np.arange(count) / count
        ring = np.stack([-np.cos(around), np.sin(around), np.zeros(count)], axis=1)
        return replace(room, microphones=centre + ring * spacing / 2 / np.sin(np.pi / count))
    return room


def nudged(room: Room) -> Room:
    """After someone has slid the recorder and turned it."""
    cosine, sine = np.cos(np.radians(_NUDGE_DEGREES)), np.sin(np.radians(_NUDGE_DEGREES))
    turn = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
    centre, patterns = room.microphones.mean(axis=0), room.patterns
    if patterns is not None:
        patterns = np.hstack([patterns[:, :1], patterns[:, 1:] @ turn])
    moved = centre + _NUDGE_METRES + (room.microphones - centre) @ turn
    return replace(room, microphones=moved, patterns=patterns)
