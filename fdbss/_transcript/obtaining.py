"""Find a Whisper model in a folder or on the Hugging Face hub, in the form that the engine runs."""

import hashlib
import os
import re
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.staging import scratch_near
from fdbss._transcript.conversion import FORMAT_VERSION, convert

DEFAULT_MODEL = "openai/whisper-small"
_EXTRA = ("faster_whisper", "ml_dtypes", "safetensors")
_BESIDE = ("config.json", "tokenizer.json")
_FILES = (  # the weights first: as published, and in CTranslate2's own form
    ("model.safetensors", "generation_config.json", *_BESIDE),
    ("model.bin", "vocabulary.json", "vocabulary.txt", *_BESIDE),
)


def model_folder(model: str | os.PathLike[str]) -> Path:
    if not all(map(find_spec, _EXTRA)):
        raise FdbssError(
            'Transcripts need an extra. In the fdbss folder, run: pip install ".[transcript]"'
        )
    if not isinstance(model, str | os.PathLike):
        raise FdbssError(f"model takes a name such as {DEFAULT_MODEL}, or a folder, not {model!r}.")
    name = os.fspath(model)
    folder = Path(name) if os.path.isdir(name) else _from_the_hub(name)
    weights = sorted(folder.glob("model*.safetensors"))
    if not _is_whole(folder):
        raise FdbssError(
            f"{name} holds no Whisper model. It needs config.json, tokenizer.json and "
            f"model.safetensors, as {DEFAULT_MODEL} has."
        )
    return _converted(folder, weights, name) if weights else folder


def shown_name(model: str | os.PathLike[str]) -> str:
    """For a transcript's head, which is shared, and so holds no path."""
    path = Path(model)
    return path.name if path.is_absolute() or path.is_dir() else os.fspath(model)


def _is_whole(folder: Path) -> bool:
    weights = any(folder.glob("model*.safetensors")) or (folder / "model.bin").is_file()
    return weights and all((folder / name).is_file() for name in _BESIDE)


def _from_the_hub(name: str) -> Path:
    """The network is used only if the model is not yet on this machine."""
    import huggingface_hub as hub
    from faster_whisper.utils import _MODELS
    from huggingface_hub.errors import (
        HfHubHTTPError,
        LocalEntryNotFoundError,
        RemoteEntryNotFoundError,
    )

    name = _MODELS.get(name, name)  # faster-whisper's own names, such as "turbo"
    remedy = f"Name one such as {DEFAULT_MODEL}, or a folder that holds one."
    if not re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", name):
        raise FdbssError(f"The model {name} is neither a folder nor a name on the hub. {remedy}")
    for files in _FILES:
        # The cache also remembers which files the model lacks. None means never fetched.
        cached = [hub.try_to_load_from_cache(name, file) for file in files]
        if isinstance(cached[0], str) and None not in cached:
            return Path(cached[0]).parent
    try:
        for weights, *beside in _FILES:
            with suppress(RemoteEntryNotFoundError):
                size = hub.get_hf_file_metadata(hub.hf_hub_url(name, weights), timeout=20).size
                print(
                    f"note: Downloading {name} from Hugging Face, once: "
                    f"{(size or 0) / 1e6:,.0f} MB. No sound leaves this machine.",
                    file=sys.stderr,
                )
                for file in beside:
                    with suppress(RemoteEntryNotFoundError):
                        hub.hf_hub_download(name, file)
                return Path(hub.hf_hub_download(name, weights)).parent
    except Exception as error:  # the hub's client has changed its HTTP library, and so its errors
        refused = isinstance(error, HfHubHTTPError) and error.response.status_code in (
            401,
            403,
            404,
        )
        if isinstance(error, LocalEntryNotFoundError) or not refused:
            cause = (str(error).splitlines() or [type(error).__name__])[0][:120]
            raise FdbssError(
                f"{name} could not be downloaded ({cause}). Check the connection and the free disk "
                "space, or give --model a folder that holds it."
            ) from None
    raise FdbssError(f"The hub offers no Whisper model named {name}. {remedy}")


def _converted(folder: Path, weights: list[Path], name: str) -> Path:
    """Kept beside the hub's cache, since the user's folder is not ours to write in."""
    from huggingface_hub import cached_assets_path

    read = [*weights, *sorted(folder.glob("*config.json"))]
    files = [(str(x.resolve()), x.stat().st_size, x.stat().st_mtime_ns) for x in read]
    key = hashlib.sha256(ascii(files).encode()).hexdigest()[:16]
    target: Path = cached_assets_path("fdbss", "whisper", f"v{FORMAT_VERSION}") / key
    if not target.is_dir():
        with scratch_near(target) as scratch:
            try:
                convert(folder, weights, scratch)
            except OSError:
                raise
            except Exception as error:  # safetensors raises plain ones
                raise FdbssError(
                    f"{name} is damaged, or is no Whisper model ({error!r:.120}). Download it "
                    f"again, or use {DEFAULT_MODEL}."
                ) from None
            with suppress(OSError):  # another process was quicker
                scratch.rename(target)
    return target
