"""What a separation learns, and keeps for another recording."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._errors import FdbssError, require_number
from fdbss._io.archive import read_archive, write_archive
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._pipeline.input.channels import Modelled
from fdbss._recording import checked_rate
from fdbss._types import Array
from fdbss.stages.following import Bands, Places, signature_shape

_FORMAT = "fdbss-filters"
_VERSION = 2


@dataclass(frozen=True, eq=False)
class Following:
    """Where following starts from. It is fitted afresh to every stretch of a recording."""

    share: float  # of the result; the rest comes from the fixed filters
    denoise: bool
    modelled: Modelled
    places: Places
    anchors: Array


@dataclass(frozen=True, eq=False)
class Filters:
    """Time-domain filters that take a mixture to each talker at each microphone.

    ``taps`` is ``(talkers, channels out, channels in, length)``, with lag zero at ``length // 2``.
    ``reference_mic`` counts from 1. ``mask`` says whether the soft mask follows the filters.
    With no ``gate``, no ``skip_knocks`` and no ``following``, the taps are all that runs.
    """

    taps: Array
    sample_rate: int
    reference_mic: int
    delays_ms: Array
    mask: bool
    gate: float = 0.0
    skip_knocks: bool = False
    following: Following | None = None

    def __post_init__(self) -> None:
        shape = self.taps.shape
        if len(shape) != 4 or shape[1] != shape[2] or 0 in shape or self.taps.dtype.kind != "f":
            raise FdbssError(f"taps must be real, (talkers, channels, channels, n), not {shape}.")
        if self.delays_ms.shape != shape[:1] or self.delays_ms.dtype.kind != "f":
            raise FdbssError(f"delays_ms must hold a number for each of the {shape[0]} talkers.")
        if not (np.isfinite(self.taps).all() and np.isfinite(self.delays_ms).all()):
            raise FdbssError("The filters or their delays hold NaN or infinity.")
        checked_rate(self.sample_rate)
        require_number("reference_mic", self.reference_mic, 1, shape[1], whole=True)
        require_number("gate", self.gate, 0, 1)
        if self.following is not None:
            _check_following(self.following, shape[0], shape[1], self.sample_rate)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an ``.npz`` file, whole or not at all."""
        arrays = {"format": _FORMAT, "version": _VERSION} | vars(self)
        del arrays["following"]
        arrays |= _stored(self.following) if self.following else {}
        write_archive(Path(path), arrays, overwrite=overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Filters":
        """Read a file that :meth:`save` wrote, in this release or an earlier one."""
        with read_archive(Path(path), "an fdbss filter file", "--save-filters") as stored:
            if stored["format"].item() != _FORMAT:
                raise ValueError("it is of another format")
            version = stored["version"].item()
            require_number("version", version, 1, np.inf, whole=True)
            if version <= _VERSION:
                follows = version > 1 and "follow_share" in stored
                return cls(
                    taps=stored["taps"],
                    sample_rate=checked_rate(stored["sample_rate"].item()),
                    reference_mic=stored["reference_mic"].item(),
                    delays_ms=stored["delays_ms"],
                    mask=bool(stored["mask"].item()),
                    gate=stored["gate"].item() if version > 1 else 0.0,
                    skip_knocks=version > 1 and bool(stored["skip_knocks"].item()),
                    following=_following(stored) if follows else None,
                )
        raise FdbssError(
            f"{path} is in filter format version {version}, newer than the version {_VERSION} "
            "that this fdbss reads. Upgrade fdbss."
        )


def _stored(following: Following) -> dict[str, Any]:
    return {
        "follow_share": following.share,
        "denoise": following.denoise,
        "modelled": following.modelled.channels,
        "spread": following.modelled.spread,
        "whitener": following.places.whitener,
        "places": following.places.signatures,
        "owners": following.places.owners,
        "anchors": following.anchors,
    }


def _following(stored: dict[str, Array]) -> Following:
    return Following(
        stored["follow_share"].item(),
        bool(stored["denoise"].item()),
        Modelled(stored["modelled"], stored["spread"]),
        Places(stored["whitener"], stored["places"], stored["owners"], len(stored["delays_ms"])),
        stored["anchors"],
    )


def _check_following(following: Following, talkers: int, channels: int, rate: int) -> None:
    require_number("follow_share", following.share, 0, 1)
    arrays, mics = _stored(following), following.modelled.channels.size
    require_number("The number of modelled microphones", mics, 2, MAX_MODELLED)
    require_number("The number of talkers to follow", talkers, 1, MAX_MODELLED)
    bins, described = signature_shape(rate, mics)
    places = following.places.owners.size
    for name, kind, shape, end in (
        ("modelled", "i", (mics,), channels),
        ("spread", "f", (channels, mics), None),
        ("whitener", "c", (bins, described, described), None),
        ("places", "f", (places, bins * described**2), None),
        ("owners", "i", (places,), talkers),
        ("anchors", "f", (talkers, mics**2, Bands(rate).modelled), None),
    ):
        values = arrays[name]
        if (values.dtype.kind, values.shape) != (kind, shape):
            raise FdbssError(
                f"{name} should have shape {shape}, not {values.dtype} {values.shape}."
            )
        if not np.isfinite(values).all() or (end and ((values < 0) | (values >= end)).any()):
            raise FdbssError(f"{name} holds NaN, infinity or an index out of range.")
    if not following.modelled.levels.all():
        raise FdbssError("spread gives a modelled microphone no level.")
