"""Every input gets a folder of its own."""

from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st
from support import write

from fdbss._io.takes import Take
from fdbss._jobs.naming import distinct_names
from fdbss._jobs.planning import plan_jobs


def test_inputs_with_one_stem_get_telling_names(cli, tmp_path, scene):
    for name in ("x/take.wav", "y/take.wav", "y/take.flac"):
        write(tmp_path / name, scene.mixture[:, :32000], subtype="PCM_16")
    assert cli("separate", "x/take.wav", "y/take.wav", "y/take.flac", "./x/take.wav").status == 0
    folders = sorted(path.name for path in (tmp_path / "separated").iterdir())
    assert folders == ["x_take", "y_take_flac", "y_take_wav"]


@given(
    st.sets(
        st.tuples(
            st.sampled_from(["a", "A", "b/a", "c"]),
            st.sampled_from(["t", "T", "a_t", "t_2", "t_wav", "..", "a_t_2"]),
            st.sampled_from(["wav", "WAV", "ogg"]),
        ),
        min_size=1,
    )
)
def test_no_two_inputs_share_a_folder(parts):
    inputs = [Path(parent, f"{stem}.{suffix}") for parent, stem, suffix in sorted(parts)]
    folders = [job.folder for job in plan_jobs([Take((path,)) for path in inputs], [], Path("out"))]
    assert len({str(folder).casefold() for folder in folders}) == len(inputs)
    assert all(folder.resolve().parent == Path("out").resolve() for folder in folders)


def test_cleaned_tracks_clash_with_neither_each_other_nor_other_results():
    files = [Path("host/mic.wav"), Path("guest/Mic.wav"), Path("in/Noise.wav")]
    names = distinct_names(files, [Path(file.name) for file in files], taken=["noise.wav"])
    assert names == ["host_mic.wav", "guest_Mic.wav", "Noise_2.wav"]
