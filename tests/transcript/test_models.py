"""Getting a Whisper, and saying what is wrong with one."""

import json
import shutil
import socket
import subprocess
import sys

import huggingface_hub as hub
import ml_dtypes
import pytest
from safetensors.numpy import load_file, save_file
from sounds import VOICES
from support import RATE

from fdbss._transcript import obtaining
from fdbss._transcript.whisper import whisper_for


def test_what_is_lacking_is_said_before_any_work(cli, mix, tmp_path, tiny, monkeypatch):
    def refused(*flags):
        return cli("separate", mix, "--transcript", *flags).refused

    (tmp_path / "long.txt").write_text("\n".join(map(str, range(200))))
    refused("--vocabulary", "long.txt")("Whisper can heed 400")
    (tmp_path / "empty").mkdir()
    refused("--model", "empty")("holds no Whisper model")
    refused("--model", "no such")("neither a folder nor a name")
    refused("--model", tiny, "--language", "english")("language must be one of", " en ")
    for name in ("config.json", "tokenizer.json", "model.safetensors"):
        (tmp_path / "empty" / name).write_text("{}")
    refused("--model", "empty")("is damaged")
    monkeypatch.setattr(obtaining, "_EXTRA", ("not_installed",))
    refused()('pip install ".[transcript]"')
    assert not (tmp_path / "separated").exists()


def test_without_a_connection_it_says_so_unless_it_has_the_model(mix, tmp_path, tiny, monkeypatch):
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{closed.getsockname()[1]}")
        code = (
            f"from fdbss._transcript.obtaining import model_folder; model_folder({tiny!r})\n"
            "from fdbss._cli import run; run('separate mix.wav --transcript --model a/b'.split())"
        )
        ran = subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
        )
    assert (ran.returncode, ran.stderr[:34]) == (0, "error: a/b could not be downloaded")


@pytest.fixture
def downloads(tiny, monkeypatch):
    """The files that are asked of the hub, which gives tiny's."""
    folder, asked = obtaining._from_the_hub(tiny), []
    monkeypatch.setattr(hub, "get_hf_file_metadata", lambda *_, **__: type("", (), {"size": 151e6}))
    monkeypatch.setattr(hub, "hf_hub_download", lambda *x: asked.append(x) or folder / x[1])
    return asked


def test_faster_whispers_names_work_and_the_size_is_said(downloads, capsys):
    obtaining._from_the_hub("distil-small.en")
    assert downloads[-1][0] == "Systran/faster-distil-whisper-small.en"
    assert "151 MB" in capsys.readouterr().err


def test_a_half_fetched_model_is_completed(downloads, tiny, monkeypatch):
    cached, lost = hub.try_to_load_from_cache, "generation_config.json"
    monkeypatch.setattr(hub, "try_to_load_from_cache", lambda *x: None if lost in x else cached(*x))
    obtaining._from_the_hub(tiny)
    assert (tiny, lost) in downloads


def test_a_model_in_bfloat16_works_and_is_converted_anew_once_it_is_whole(
    tiny, tmp_path, monkeypatch
):
    source, own = obtaining._from_the_hub(tiny), tmp_path / "own"
    shutil.copytree(source, own, ignore=shutil.ignore_patterns("*.safetensors", "generation*"))
    weights = load_file(source / "model.safetensors")
    save_file(
        {k: x.astype(ml_dtypes.bfloat16) for k, x in weights.items()}, own / "model.safetensors"
    )
    monkeypatch.setattr(hub, "cached_assets_path", lambda *_: tmp_path)
    obtaining.model_folder(own)
    shutil.copy(source / "generation_config.json", own)
    made = json.loads((obtaining.model_folder(own) / "config.json").read_text())
    true = json.loads((own / "generation_config.json").read_text())
    assert made["alignment_heads"] == true["alignment_heads"]
    assert len(list(whisper_for(own, None).words(VOICES[1][: 3 * RATE].astype("f4"), "en", ()))) > 5
