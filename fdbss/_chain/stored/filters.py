"""What a separation learns, and keeps for another recording."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._chain.activity.activity import Places
from fdbss._chain.activity.signatures import folded, signature_shape
from fdbss._chain.recording.channels import Subarray
from fdbss._chain.speech.network import EMBEDDING
from fdbss._chain.transform.bands import Bands
from fdbss._errors import FdbssError, require_number
from fdbss._io.archive import read_archive, write_archive
from fdbss._numerics.algebra import unit_rows
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._recording import checked_rate
from fdbss._types import Array, Packed

_FORMAT = "fdbss-filters"
_VERSION = 4
CEPSTRA = 32


@dataclass(frozen=True, eq=False)
class Following:
    """Where following starts from. It is fitted afresh to every chunk of a recording."""

    share: float  # of the result; the rest comes from the fixed filters
    denoise: bool
    modelled: Subarray
    places: Places
    means: Packed


@dataclass(frozen=True, eq=False)
class People:
    """What the talkers are known by in another recording."""

    modelled: Subarray
    places: Places
    voices: Array  # (talkers, EMBEDDING), or else (talkers, CEPSTRA)
    by_cepstra: bool = False  # as in files of version 3
    absent: dict[str, Array] = field(default_factory=dict)  # others' voices, by name


@dataclass(frozen=True, eq=False)
class Filters:
    """Time-domain filters that take a mixture to each talker at each microphone.

    ``taps`` is ``(talkers, channels out, channels in, length)``, with lag zero at ``length // 2``.
    ``reference_mic`` counts from 1. ``mask`` says whether the soft mask follows the filters.
    With no ``gate``, ``skip_knocks``, ``following``, ``people`` or ``dereverb``, the taps are all
    that runs. ``names`` has one for each talker, if the user gave any.
    """

    taps: Array
    sample_rate: int
    reference_mic: int
    delays_ms: Array
    mask: bool
    gate: float = 0.0
    skip_knocks: bool = False
    following: Following | None = None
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
                return cls(**_fields(_migrated(stored, version)))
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
        # Someone who was absent may be recognised by the user after all.
        absent = {name: voice for name, voice in people.absent.items() if name not in names}
        voices = members @ people.voices
        voices += [people.absent.get(name, 0 * voices[0]) for name in names]
        voices = people.voices[firsts] if people.by_cepstra else unit_rows(voices)
        people = replace(people, places=places, voices=voices, absent=absent)
    taps, delays_ms = np.tensordot(members, filters.taps, 1), filters.delays_ms[firsts]
    return replace(
        filters,
        taps=taps,
        delays_ms=delays_ms,
        following=following,
        people=people,
        names=tuple(names),
    )


def talker_names(filters: Filters) -> tuple[str, ...]:
    return filters.names or tuple(f"source_{k + 1}" for k in range(len(filters.taps)))


def extra_outputs(*, denoise: bool, dereverb: bool) -> list[str]:
    """The outputs that follow the talkers, in their order."""
    return ["noise"] * bool(denoise) + ["reverb"] * bool(dereverb)


def taken_out(filters: Filters) -> list[str]:
    denoise = bool(filters.following and filters.following.denoise)
    return extra_outputs(denoise=denoise, dereverb=filters.dereverb)


def _migrated(stored: dict[str, Array], version: int) -> dict[str, Array]:
    """The arrays as the present version would hold them."""
    if version < 2:
        stored = stored | {"gate": np.array(0.0), "skip_knocks": np.array(False)}
    if version < 3:
        stored = stored | {"names": np.array([], str), "dereverb": np.array(False)}
        if "places" in stored:
            bins, mics, _ = stored["whitener"].shape
            require_number("The number of whitened microphones", mics, 2, MAX_MODELLED)
            stored["places"] = folded(stored["places"].reshape(-1, mics**2, bins))
    if version < 4:
        stored = {"cepstra" if name == "voices" else name: stored[name] for name in stored}
    return stored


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
        share, denoise = stored["follow_share"].item(), bool(stored["denoise"].item())
        fields["following"] = Following(share, denoise, modelled, places, stored["anchors"])
    if known_by:
        names, voices = (stored.get(f"absent_{x}", np.zeros(0, str)) for x in ("names", "voices"))
        absent = dict(zip(map(str, names), voices, strict=True))
        fields["people"] = People(modelled, places, stored[known_by], known_by == "cepstra", absent)
    return fields


def _model_arrays(filters: Filters) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    if following := filters.following:
        arrays |= {"follow_share": following.share, "denoise": following.denoise}
        arrays["anchors"] = following.means
    if filters.people:
        arrays["cepstra" if filters.people.by_cepstra else "voices"] = filters.people.voices
        if absent := filters.people.absent:
            arrays["absent_names"] = np.array(list(absent), str)
            arrays["absent_voices"] = np.array(list(absent.values()))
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
    require_number("follow_share", arrays.get("follow_share", 0), 0, 1)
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
    if not model.modelled.levels.all():
        raise FdbssError("spread gives a modelled microphone no level.")
