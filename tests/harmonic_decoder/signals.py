"""Signals over time."""

import numpy as np

from .entropy import Bit, Integer, Magnitude
from .residuals import Residuals, f32, lane_sum

DIFFERENCES = np.array([[1, 0, 0, 0], [1, -1, 0, 0], [1, -2, 1, 0], [1, -3, 3, -1]])


class Trail:
    def __init__(self, length):
        self.profile, self.last = np.ones(length, f32), np.ones(length, f32)


class SignalModel:
    def __init__(self, openers):
        self.residuals = Residuals([0, 0.1, 0.15, 0.3, 0.25, 0.2, 0.3, -0.3, 0, 0], 8)
        self.openers = [Integer() for _ in range(openers)]

    def read(self, channel, trail, taps, denoises):
        profile, last, length = trail.profile, trail.last, len(trail.last)
        lags, values = np.array(taps) / 32 @ DIFFERENCES, np.zeros((length, 3))
        slopes, sizes = np.zeros((length + 4, 3)), np.zeros(length, f32)
        opening = last[:4][-1]
        fading = [opening, opening, opening, f32(1), opening]
        for at in range(length):
            predicted = lags @ values[np.maximum(at - np.arange(1, 5), 0)]
            if at < len(self.openers):
                residuals = np.array([self.openers[at].signed(channel) for _ in range(3)])
                sizes[at] = lane_sum(abs(f32(residuals))) / 3
            else:
                own, fast, slow, slow_profile, slow_last = fading
                ahead = (profile[at] + profile[min(at + 1, length - 1)]) / 2
                features = [f32(2), own, sizes[at - 1] if at else last[0], fast, slow, ahead]
                features += [profile[at], slow_profile, last[at], slow_last]
                residuals, expected = self.residuals.read(channel, [x + 0.1 for x in features], 3)
                slopes[at] = residuals / (
                    (expected + 0.3) * ((abs(residuals) + expected) / 2 + 0.3)
                )
                sizes[at] = lane_sum(abs(residuals)) / 3
                news = [abs(residuals), sizes[at], sizes[at], profile[at], last[at]]
                paces = np.maximum(f32([0.2, 0.35, 0.08, 0.12, 0.12]), 1 / f32(max(at - 1, 1)))
                fading = [
                    m + (new - m) * pace for m, new, pace in zip(fading, news, paces, strict=True)
                ]
            values[at] = predicted + residuals
        sizes[: len(self.openers)] = sizes[2] if length > 2 else 1
        typical = sum(np.sqrt(sizes + 0.1)) / length
        trail.profile, trail.last = profile + (sizes / (typical * typical) - profile) * 0.2, sizes
        later = np.array([lags @ slopes[at + 1 : at + 5] for at in range(length)])
        return values + denoises * np.clip(0.08 * later, -0.4, 0.4)


class Predictor:
    def __init__(self):
        self.model, self.taps = SignalModel(2), [32, 28, 8, 0]
        self.has_changed, self.changes = Bit(), Magnitude()

    def read(self, channel, trail, denoises=True):
        if self.has_changed.read(channel):
            changes = [self.changes.read(channel, expected) for expected in (16, 48, 96, 96)]
            self.taps = np.clip(np.add(self.taps, changes), -64, 64)
        return self.model.read(channel, trail, self.taps, denoises)


class Paths:
    def __init__(self):
        self.predictor, self.spectral, self.is_spectrum = Predictor(), SignalModel(0), Bit()

    def read(self, channel, trails):
        if not self.is_spectrum.read(channel):
            return self.predictor.read(channel, trails[0])
        spectrum = self.spectral.read(channel, trails[1], [0] * 4, False)
        at, length = np.arange(len(spectrum)), len(spectrum)
        cosines = np.cos(np.pi * np.outer(at + 0.5, at) / length)
        return cosines * np.sqrt(np.where(at, 2, 1) / length) @ spectrum
