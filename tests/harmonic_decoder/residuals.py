"""The residual coder, in single precision."""

import numpy as np

from .entropy import Bit, Magnitude

f32 = np.float32


def lane_sum(lanes):
    """Over the last axis, which may have fewer than 16."""
    lanes = np.pad(lanes, [(0, 0)] * (lanes.ndim - 1) + [(0, 16 - lanes.shape[-1])])
    for half in (8, 4, 2, 1):
        lanes = lanes[..., :half] + lanes[..., half : 2 * half]
    return lanes[..., 0]


def ex(exponent):
    return ((np.clip(exponent, -24, 40) + 383).view(np.uint32) << 8 & 0x7FFFFFFF).view(f32)


class Residuals:
    def __init__(self, coefficients, trust):
        self.coefficients, self.trust = f32(coefficients), f32(trust)
        self.curvature, self.calls = 100 * np.eye(10, dtype=f32), 0
        self.slopes, self.bends = np.zeros((10, 16), f32), np.zeros((10, 10, 16), f32)
        self.large, self.small = Magnitude(), []
        for m in ex((np.arange(42, dtype=f32) + 0.5) / 3 - 13):
            self.small.append(
                [Bit(m / (1 + m)), Bit((0.05 + m) / (2 + m)), Bit((0.4 + m) / (2.5 + m))]
            )

    def one(self, channel, size):
        context = max(((int(size.view(np.int32)) >> 15) - 29184) * 3 >> 8, 0)
        if context >= 42:
            return self.large.read(channel, int(16 * size))
        value = 0
        while value < 16 and self.small[context][min(value, 2)].read(channel):
            value += 1
        value += channel.gamma() if value == 16 else 0
        return -value if value and channel.plain(1) else value

    def read(self, channel, features, width):
        """Gives the residuals and their expected magnitudes."""
        features = np.stack([np.broadcast_to(f32(feature), width) for feature in features])
        logs = features.view(np.int32).astype(f32) / 2**23 - 127
        expected = ex(sum(logs * self.coefficients[:, None]))
        per_size, residuals = 1 / (expected + 1), np.zeros(width, f32)
        seen = foreseen = self.trust
        for lane in range(width):
            residuals[lane] = self.one(channel, expected[lane] * (seen / foreseen))
            seen += abs(residuals[lane]) * per_size[lane]
            foreseen += expected[lane] * per_size[lane]
        slope = np.minimum((abs(residuals) - expected) * per_size, 4)
        bend = expected * per_size + np.maximum(slope, 0) * 0.1
        self.slopes[:, :width] += logs * slope
        self.bends[:, :, :width] += (logs * bend)[:, None] * logs
        self.calls += 1
        if self.calls % 24 == 0:
            self.newton_step()
        return residuals, expected

    def newton_step(self):
        self.curvature = 0.995 * self.curvature + lane_sum(self.bends) + np.eye(10, dtype=f32)
        matrix = np.float64(np.tril(self.curvature) + np.tril(self.curvature, -1).T)
        if np.linalg.eigvalsh(matrix)[0] > 0:
            self.coefficients += f32(np.linalg.solve(matrix, np.float64(lane_sum(self.slopes))))
        self.slopes[:], self.bends[:] = 0, 0
