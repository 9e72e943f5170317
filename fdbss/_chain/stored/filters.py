"""What a separation learns, and keeps for another recording."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._chain.activity.activity import Places
from fdbss._chain.activity.signatures import signature_shape
from fdbss._chain.recording.channels import Subarray
from fdbss._chain.speech.network import EMBEDDING
from fdbss._chain.stored.cepstra import CEPSTRA, PeopleByCepstra
from fdbss._chain.stored.older import migrated
from fdbss._chain.stored.people import People
from fdbss._chain.transform.bands import Bands
from fdbss._errors import FdbssError, require_number
from fdbss._io.archive import read_archive, write_archive
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._recording import checked_rate
from fdbss._types import Array, Packed

_FORMAT = "fdbss-filters"
_VERSION = 4


@dataclass(frozen=True, eq=False)
class Gss:
    """Where guided source separation starts from. It is fitted afresh to every chunk."""

    separates: bool  # if not, it only finds the noise, and the fixed filters give the talkers
    denoise: bool
    modelled: Subarray
    places: Places
    means: Packed


@dataclass(frozen=True, eq=False)
class Filters:
    """Time-domain filters that take a mixture to each talker at each microphone.

    ``taps`` is ``(talkers, channels out, channels in, length)``, with lag zero at ``length // 2``.
    ``reference_mic`` counts from 1. ``mask`` says whether the soft mask follows the filters.
    With no ``skip_knocks``, ``following``, ``people`` or ``dereverb``, the taps are all that runs.
    ``names`` has one for each talker, if the user gave any. An old file's ``gate`` has no effect.
    """

    taps: Array
    sample_rate: int
    reference_mic: int
    delays_ms: Array
    mask: bool
    gate: float = 0.0
    skip_knocks: bool = False
    following: Gss | None = None
    people: People | None = None
    names: tuple[str, ...] = ()
    dereverb: bool = False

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
        if self.names and not len(set(filter(None, self.names))) == len(self.names) == shape[0]:
            raise FdbssError(f"names must hold a different one for each of {shape[0]} talkers.")
        _check_model(self)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an ``.npz`` file, whole or not at all."""
        arrays = {"format": _FORMAT, "version": _VERSION} | vars(self)
        del arrays["following"], arrays["people"]
        arrays["names"] = np.array(self.names, str)
        write_archive(Path(path), arrays | _model_arrays(self), overwrite=overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Filters":
        """Read a file that :meth:`save` wrote, in this release or an earlier one."""
        with read_archive(Path(path), "an fdbss filter file", "--save-filters") as stored:
            if stored["format"].item() != _FORMAT:
                raise ValueError("it is of another format")
            version = stored["version"].item()
            require_number("version", version, 1, np.inf, whole=True)
            if version <= _VERSION:
                return cls(**_fields(migrated(stored, version)))
        raise FdbssError(
            f"{path} is in filter format version {version}, newer than the version {_VERSION} "
            "that this fdbss reads. Upgrade fdbss."
        )


def regrouped(filters: Filters, owners: Sequence[int], names: Sequence[str]) -> Filters:
    """Talker k becomes ``owners[k]``, and those who become one keep the first one's place."""
    members = np.equal.outer(np.arange(len(names)), owners).astype(np.float32)
    firsts, people, following = members.argmax(axis=1), filters.people, filters.following
    if model := people or following:
        rows = firsts if people else slice(None)
        labels = np.take(owners, model.places.labels[rows])
        places = Places(model.places.whitener, model.places.signatures[rows], labels, len(names))
    if following:
        following = replace(following, places=places, means=following.means[firsts])
    if people:
        people = replace(people.regrouped(members, names), places=places)
    taps, delays_ms = np.tensordot(members, filters.taps, 1), filters.delays_ms[firsts]
    return replace(
        filters,
        taps=taps,
        delays_ms=delays_ms,
        following=following,
        people=people,
        names=tuple(names),
    )


def require_suitable(filters: Filters, sample_rate: int, channels: int) -> None:
    if sample_rate != filters.sample_rate:
        raise FdbssError(
            f"The filters are for a sample rate of {filters.sample_rate} Hz, but the recording is "
            f"at {sample_rate} Hz. Resample it, or learn new filters."
        )
    if channels != filters.taps.shape[2]:
        raise FdbssError(
            f"The filters are for {filters.taps.shape[2]} channels, but the recording has "
            f"{channels}. Use the same microphones in the same order."
        )


def modelled_by(filters: Filters) -> Subarray:
    """The microphones that the filters use."""
    if model := filters.people or filters.following:
        return model.modelled
    used = np.flatnonzero(filters.taps.any(axis=(0, 1, 3)))
    return Subarray(used, np.eye(filters.taps.shape[2])[:, used])


def people_to_find(filters: Filters) -> People | None:
    """One person alone needs no finding, unless their noise is to be taken out."""
    return filters.people if len(filters.taps) > 1 or filters.following else None


def talker_names(filters: Filters) -> tuple[str, ...]:
    return filters.names or tuple(f"source_{k + 1}" for k in range(len(filters.taps)))


def extra_outputs(*, denoise: bool, dereverb: bool) -> list[str]:
    """The outputs that follow the talkers, in their order."""
    return (["noise"] if denoise else []) + (["reverb"] if dereverb else [])


def taken_out(filters: Filters) -> list[str]:
    denoise = bool(filters.following and filters.following.denoise)
    return extra_outputs(denoise=denoise, dereverb=filters.dereverb)


def _fields(stored: dict[str, Array]) -> dict[str, Any]:
    if stored["names"].dtype.kind != "U" or stored["names"].ndim != 1:
        raise ValueError("names is not a list of text")
    fields = {
        "taps": stored["taps"],
        "sample_rate": checked_rate(stored["sample_rate"].item()),
        "reference_mic": stored["reference_mic"].item(),
        "delays_ms": stored["delays_ms"],
        "mask": bool(stored["mask"].item()),
        "gate": stored["gate"].item(),
        "skip_knocks": bool(stored["skip_knocks"].item()),
        "dereverb": bool(stored["dereverb"].item()),
        "names": tuple(stored["names"].tolist()),
    }
    known_by = next((name for name in ("voices", "cepstra") if name in stored), None)
    if "follow_share" not in stored and not known_by:
        return fields
    modelled, talkers = Subarray(stored["modelled"], stored["spread"]), len(stored["delays_ms"])
    places = Places(stored["whitener"], stored["places"], stored["owners"], talkers)
    if "follow_share" in stored:
        separates, denoise = (bool(stored[name].item()) for name in ("follow_share", "denoise"))
        fields["following"] = Gss(separates, denoise, modelled, places, stored["anchors"])
    if known_by == "cepstra":
        fields["people"] = PeopleByCepstra(modelled, places, None, cepstra=stored["cepstra"])
    elif known_by:
        names, voices = (stored.get(f"absent_{x}", np.zeros(0, str)) for x in ("names", "voices"))
        absent = dict(zip(map(str, names), voices, strict=True))
        fields["people"] = People(modelled, places, stored["voices"], absent)
    return fields


def _model_arrays(filters: Filters) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    if following := filters.following:
        arrays |= {"follow_share": float(following.separates), "denoise": following.denoise}
        arrays["anchors"] = following.means
    if filters.people:
        arrays |= filters.people.arrays()
    if model := filters.people or following:
        arrays |= {"modelled": model.modelled.channels, "spread": model.modelled.spread}
        arrays |= {"whitener": model.places.whitener, "owners": model.places.labels}
        arrays["places"] = model.places.signatures
    return arrays


def _check_model(filters: Filters) -> None:
    if not (model := filters.people or filters.following):
        return
    arrays, rate, mics = _model_arrays(filters), filters.sample_rate, model.modelled.channels.size
    talkers, channels = filters.taps.shape[:2]
    require_number("The number of modelled microphones", mics, 1, MAX_MODELLED)
    require_number("The number of talkers to follow", talkers, 1, MAX_MODELLED)
    bins, described, length = signature_shape(rate, mics)
    places = talkers if filters.people else model.places.labels.size
    for name, kind, shape, end in (
        ("modelled", "i", (mics,), channels),
        ("spread", "f", (channels, mics), None),
        ("whitener", "c", (bins, described, described), None),
        ("places", "f", (places, length), None),
        ("owners", "i", (places,), talkers),
        ("anchors", "f", (talkers, mics**2, Bands(rate).modelled), None),
        ("voices", "f", (talkers, EMBEDDING), None),
        ("absent_voices", "f", (len(arrays.get("absent_names", ())), EMBEDDING), None),
        ("cepstra", "f", (talkers, CEPSTRA), None),
    ):
        if (values := arrays.get(name)) is None:
            continue
        if (values.dtype.kind, values.shape) != (kind, shape):
            raise FdbssError(
                f"{name} should have shape {shape}, not {values.dtype} {values.shape}."
            )
        if not np.isfinite(values).all() or (end and ((values < 0) | (values >= end)).any()):
            raise FdbssError(f"{name} holds NaN, infinity or an index out of range.")
    if not model.modelled.gains.all():
        raise FdbssError("spread gives a modelled microphone no level.")
