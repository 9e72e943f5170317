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
_EXTRA = ("ctranslate2", "huggingface_hub", "safetensors")
_WEIGHTS = ("model.safetensors", "model.bin")  # the second is CTranslate2's own
_BESIDE = ("config.json", "generation_config.json", "tokenizer.json", "vocabulary.*")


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


def _is_whole(folder: Path) -> bool:
    weights = any(folder.glob("model*.safetensors")) or (folder / _WEIGHTS[1]).is_file()
    return weights and all((folder / name).is_file() for name in ("config.json", "tokenizer.json"))


def _from_the_hub(name: str) -> Path:
    """The network is used only if the model is not yet on this machine."""
    import huggingface_hub as hub
    from huggingface_hub.errors import EntryNotFoundError, HfHubHTTPError, LocalEntryNotFoundError

    remedy = f"Name one such as {DEFAULT_MODEL}, or a folder that holds one."
    if not re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", name):
        raise FdbssError(f"The model {name} is neither a folder nor a name on the hub. {remedy}")
    cached = hub.try_to_load_from_cache(name, "tokenizer.json")
    if isinstance(cached, str) and _is_whole(Path(cached).parent):
        return Path(cached).parent
    try:
        for weights in _WEIGHTS:
            with suppress(EntryNotFoundError):
                size = hub.get_hf_file_metadata(hub.hf_hub_url(name, weights), timeout=20).size
                print(
                    f"note: Downloading {name} from Hugging Face, once: "
                    f"{(size or 0) / 1e6:,.0f} MB. No sound leaves this machine.",
                    file=sys.stderr,
                )
                return Path(hub.snapshot_download(name, allow_patterns=[weights, *_BESIDE]))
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

    files = [(str(x.resolve()), x.stat().st_size, x.stat().st_mtime_ns) for x in weights]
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
