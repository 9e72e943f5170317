import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile
from support import RATE, files_in, quality, read_sources, write

from fdbss._io import writing

COMMAND = [sys.executable, "-m", "fdbss"]


def test_default_output_is_mono_float_and_equals_the_python_result(cli, mix, tmp_path, result):
    ran = cli("separate", mix, "-o", "out", "--verbose")
    assert files_in(tmp_path / "out") == ["mix", "mix/source_1.wav", "mix/source_2.wav"]
    info = soundfile.info(tmp_path / "out/mix/source_1.wav")
    assert (info.format, info.subtype, info.channels, info.samplerate) == ("WAV", "FLOAT", 1, RATE)
    np.testing.assert_allclose(read_sources(tmp_path / "out/mix"), result.sources, atol=1e-5)
    assert f"source_1: delay {result.delays_ms[0]:+.3f} ms" in ran.out
    assert b"PEAK" not in (tmp_path / "out/mix/source_1.wav").read_bytes()[:99]


def test_images_are_written_at_all_microphones(cli, mix, tmp_path, scene):
    cli("separate", mix, "--images", "--reference-mic", 2)
    folder = tmp_path / "separated/mix"
    images = np.array([soundfile.read(folder / f"source_{k}_all_mics.wav")[0].T for k in (1, 2)])
    assert quality(images[:, 0], scene.images[:, 0]) > 15
    np.testing.assert_array_equal(read_sources(folder), images[:, 1])


@pytest.mark.parametrize(
    ("kind", "subtype"), [("pcm16", "PCM_16"), ("pcm24", "PCM_24"), ("flac", "PCM_24")]
)
@pytest.mark.parametrize(("level", "note"), [(1, ""), (3e4, "avoid clipping"), (1e-6, "rounding")])
def test_integer_formats_get_one_gain(cli, tmp_path, scene, result, kind, subtype, level, note):
    path = write(tmp_path / "in.wav", scene.mixture * level)
    ran = cli("separate", path, "--format", kind, "--speakers", 2)
    assert note in ran.err if note else ran.err == ""
    assert soundfile.info(next((tmp_path / "separated/in").glob("source_1.*"))).subtype == subtype
    gain = 0.999 / np.abs(result.sources).max() if note else 1
    np.testing.assert_allclose(
        read_sources(tmp_path / "separated/in"), gain * result.sources, atol=2e-3
    )


def test_rf64_takes_over_at_4_gib(cli, mix, tmp_path, monkeypatch, truth):
    kind = writing.FORMATS["float"]
    assert (kind.container(1, 10**9), kind.container(1, 2**30)) == ("WAV", "RF64")
    monkeypatch.setattr(writing, "_WAV_LIMIT", 1000)
    cli("separate", mix)
    assert soundfile.info(tmp_path / "separated/mix/source_1.wav").format == "RF64"
    assert quality(read_sources(tmp_path / "separated/mix"), truth) > 15


def test_inputs_are_never_overwritten(cli, mix, tmp_path, scene):
    inside = write(tmp_path / "source_1" / "source_1.wav", scene.mixture)
    before = mix.read_bytes(), inside.read_bytes()
    (tmp_path / "link.npz").symlink_to(mix)
    cli("separate", inside, "-o", ".", "--overwrite").refused("is an input")
    cli("separate", mix, "--save-filters", "link.npz", "--overwrite").refused("is an input")
    assert (mix.read_bytes(), inside.read_bytes()) == before


@pytest.mark.parametrize("flag", ["-o", "--save-filters"])
def test_an_unwritable_place_is_found_before_the_work(cli, mix, tmp_path, monkeypatch, flag):
    monkeypatch.setattr("fdbss._jobs.recording.plan_for", None)
    cli("separate", mix, flag, mix / "below" / "a file").refused("Cannot write", "writable folder")
    assert files_in(tmp_path) == ["mix.wav"]


@pytest.mark.parametrize("kind", ["float", "flac"])
@pytest.mark.parametrize("shortfall", [100, 100_000])
def test_a_full_disk_keeps_the_earlier_result_whole(cli, mix, tmp_path, kind, shortfall):
    cli("separate", mix, "--format", kind)
    before = {path: path.read_bytes() for path in (tmp_path / "separated/mix").iterdir()}
    limit = max(map(len, before.values())) - shortfall
    ran = subprocess.run(
        [*COMMAND, "separate", mix, "--overwrite", "--format", kind],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 1
    assert "disk space" in ran.stderr
    assert len(ran.stderr.splitlines()) == 1
    assert {path: path.read_bytes() for path in (tmp_path / "separated/mix").iterdir()} == before


@pytest.mark.parametrize(("stop", "jobs"), [(signal.SIGINT, "1"), (signal.SIGTERM, "2")])
def test_an_interrupt_while_writing_leaves_nothing(tmp_path, scene, stop, jobs):
    write(tmp_path / "long.wav", np.tile(scene.mixture, 60), subtype="PCM_16")
    (tmp_path / "other.wav").symlink_to("long.wav")
    quickly_learnt = ["--preset", "paper", "--hop", "512", "--iterations", "1", "--mask"]
    with subprocess.Popen(
        [*COMMAND, "separate", "long.wav", "other.wav", *quickly_learnt, "--jobs", jobs],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(tmp_path.glob(".*/files/source_2.wav")):
            time.sleep(0.005)
        process.send_signal(stop)
        message = process.communicate()[1]
    assert process.returncode == 130
    assert "Traceback" not in message
    assert files_in(tmp_path) == ["long.wav", "other.wav"]


def test_a_rate_that_flac_cannot_hold_is_named_before_the_work(cli, tmp_path, scene, monkeypatch):
    monkeypatch.setattr("fdbss._jobs.recording.plan_for", None)
    ran = cli("separate", write(tmp_path / "in.wav", scene.mixture, 88201), "--format", "flac")
    ran.refused("FLAC", "88201 Hz")
    assert "disk" not in ran.err


def test_a_folder_is_not_replaced_even_with_overwrite(cli, mix, tmp_path):
    (tmp_path / "room.npz").mkdir()
    cli("separate", mix, "--save-filters", "room.npz", "--overwrite").refused(
        "not an ordinary file"
    )


@pytest.mark.parametrize("name", ["separated/mix", "separated/mix/source_1.wav"])
def test_the_filters_cannot_take_a_results_place(cli, mix, name):
    cli("separate", mix, "--save-filters", name).refused("names a result")


def test_too_many_channels_for_flac_are_named(cli, tmp_path, scene):
    wide = write(tmp_path / "in.wav", np.tile(scene.mixture[:, :RATE], (5, 1)))
    cli("separate", wide, "--images", "--format", "flac").refused("at most 8 channels, not 10")


@pytest.mark.parametrize("subtype", ["PCM_16", "ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM"])
def test_samples_beyond_full_scale_are_clipped_and_do_not_wrap(tmp_path, subtype):
    hot = 1.5 * np.sin(np.arange(8000, dtype=np.float32) / 50)[None]
    kind = writing.AudioFormat(".wav", subtype)
    with writing.AudioWriter(tmp_path / "a.wav", kind, 8000, 1, 8000) as writer:
        writer.write(hot)
    written = soundfile.read(tmp_path / "a.wav")[0]
    np.testing.assert_allclose(written[100:8000], hot[0, 100:].clip(-1, 1), atol=0.2)


def test_ogg_gets_surround_channels_in_its_own_order(tmp_path):
    hertz = 200 + 100 * np.arange(6)
    tones = 0.2 * np.sin(2 * np.pi * np.outer(hertz, np.arange(RATE)) / RATE, dtype=np.float32)
    kind = writing.AudioFormat(".ogg", "VORBIS", "OGG")
    with writing.AudioWriter(tmp_path / "a.ogg", kind, RATE, 6, RATE) as writer:
        writer.write(tones)
    found = np.abs(np.fft.rfft(soundfile.read(tmp_path / "a.ogg")[0].T)).argmax(axis=1)
    assert found.tolist() == hertz[[0, 2, 1, 4, 5, 3]].tolist()
