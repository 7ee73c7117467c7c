"""A second decoder, which follows the page on harmonic's stream, agrees with ours."""

import numpy as np
import pytest
from common import ROOT, meshbench
from harmonic_decoder import decode

SAMPLES = sorted((ROOT / "codecs/tests/samples").glob("harmonic-v2*.mbs"))


def read_obj(path):
    lines = [line.split() for line in path.read_text().splitlines()]
    positions = [[float(word) for word in line[1:]] for line in lines if line[:1] == ["v"]]
    triangles = [[int(word) - 1 for word in line[1:]] for line in lines if line[:1] == ["f"]]
    return positions, triangles


def test_the_samples_are_there():
    assert len(SAMPLES) == 4


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.stem)
def test_the_page_decodes_a_sample_to_within_rounding(sample, tmp_path):
    meshbench("decode", sample, tmp_path)
    ours = [read_obj(path) for path in sorted(tmp_path.glob("*.obj"))]
    positions, triangles = decode(sample.read_bytes())
    expected = np.array([frame for frame, _ in ours])
    assert triangles == ours[0][1]
    assert positions.shape == expected.shape
    assert abs(positions - expected).max() < 2e-6 * np.ptp(expected)
