"""Holds our triangles against another program's polygons."""

import numpy as np


def area_vector(corners):
    return np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)


def assert_same_frame(ours, meshes, tolerance=1e-5, rounding=0):
    """The same points, and for each face triangles on its corners that face its way."""
    positions, triangles = ours
    points = np.concatenate([np.empty((0, 3))] + [mesh.points for mesh in meshes])
    assert positions.shape == points.shape
    if len(points):
        diagonal = np.linalg.norm(np.ptp(points, axis=0))
        allowed = tolerance * diagonal + rounding * np.abs(points).max()
        assert np.linalg.norm(positions - points, axis=1).max() <= allowed
    start = 0
    for mesh in meshes:
        for index, face in enumerate(np.split(mesh.indices + start, np.cumsum(mesh.counts)[:-1])):
            if index in mesh.holes or len(face) < 3:
                continue
            own, triangles = np.split(triangles, [len(face) - 2])
            assert set(own.flat) == set(face)
            expected = area_vector(points[face[::-1] if mesh.is_clockwise else face])
            found = sum(area_vector(points[triangle]) for triangle in own)
            assert np.allclose(found, expected, atol=1e-9 * diagonal**2)
        start += len(mesh.points)
    assert len(triangles) == 0


def assert_same_frames(ours, theirs, tolerance=1e-5, rounding=0):
    theirs = list(theirs)
    assert len(ours) == len(theirs) > 1
    assert not all(np.array_equal(ours[0][0], positions) for positions, _ in ours), "it moves"
    for frame, meshes in zip(ours, theirs, strict=True):
        assert_same_frame(frame, meshes, tolerance)
