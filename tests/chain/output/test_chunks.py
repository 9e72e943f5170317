"""Work in chunks leaves no seam, on any number of threads."""

import numpy as np
from support import RATE, quality

import fdbss
from fdbss._chain.output import chunks


def test_a_long_file_keeps_its_order_through_silence_on_any_number_of_threads(swaying, monkeypatch):
    quiet = 1e-4 * np.random.default_rng(0).standard_normal((2, 45 * RATE))
    mixture = np.hstack([swaying.mixture, quiet, 0 * quiet[:, : 9 * RATE], swaying.mixture])
    results = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(fdbss.separate(mixture, RATE).sources)
    np.testing.assert_array_equal(*results)
    length = swaying.mixture.shape[1]
    for part in (results[0][:, :length], results[0][:, -length:]):
        assert quality(part, swaying.images[:, 0]) > 14


def test_chunks_fade_into_each_other():
    cutting, blocks = chunks.Cutting(100, 40, 20, 10), iter([np.zeros((1, 100), np.float32)])
    outputs = chunks.map_chunks(blocks, cutting, lambda audio, first: audio + first)
    output = np.hstack(list(outputs))[0]
    assert output[[0, 39, 50, 79, 99]].tolist() == [0, 0, 20, 20, 60]
    assert np.diff(output).max() < 4.5
