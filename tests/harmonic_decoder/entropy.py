"""Bytes, the range coder and the adaptive models."""

import math
import struct
from collections import defaultdict

STARTS = [*range(11), 12, 16, 24, 32, 64]


class Reader:
    def __init__(self, data):
        self.data = data

    def take(self, length):
        taken, self.data = self.data[:length], self.data[length:]
        return taken

    def count(self):
        (byte,) = self.take(1)
        return byte if byte < 128 else byte - 128 + 128 * self.count()

    def float(self):
        return struct.unpack("<f", self.take(4))[0]

    def section(self):
        return self.take(self.count())

    def coded(self):
        return Channel(self.section())


class Channel:
    def __init__(self, data):
        self.reader = Reader(data)
        self.offset, self.range = self.word() << 32 | self.word(), 2**64 - 1

    def word(self):
        return int.from_bytes(self.reader.take(4).ljust(4, b"\0"), "big")

    def take(self, start, width):
        self.offset, self.range = self.offset - start, width
        if width < 2**32:
            self.offset, self.range = self.offset << 32 | self.word(), width << 32

    def bit(self, probability):
        split = (self.range >> 16) * probability
        is_one = self.offset < split
        self.take(*((0, split) if is_one else (split, self.range - split)))
        return int(is_one)

    def plain(self, count):
        if count > 24:
            return self.plain(count - 24) << 24 | self.plain(24)
        unit = self.range >> count
        value = self.offset // unit
        self.take(value * unit, unit)
        return value

    def index(self, limit):
        return self.plain((limit - 1).bit_length())

    def gamma(self):
        length = 0
        while self.plain(1):
            length += 1
        return 2**length + self.plain(length) - 1


class Bit:
    def __init__(self, primed=None):
        self.one, self.seen = (2**23, 0) if primed is None else (int(primed * 2**24), 32)

    @classmethod
    def many(cls):
        return defaultdict(cls)

    def read(self, channel):
        bit = channel.bit(min(max(self.one >> 8, 32), 65504))
        self.one += ((bit * 2**24 - self.one) * (65536 // (self.seen + 2))) >> 16
        self.seen = min(self.seen + 1, 255)
        return bit


class Table:
    def __init__(self, counts=(1,) * 16, seen=0):
        self.starts = [(i + 32752 * sum(counts[:i]) // sum(counts)) << 15 for i in range(17)]
        self.seen = seen

    def read(self, channel):
        unit, spans = channel.range >> 15, [start >> 15 for start in self.starts]
        symbol = max(i for i in range(16) if spans[i] <= channel.offset // unit)
        channel.take(unit * spans[symbol], unit * (spans[symbol + 1] - spans[symbol]))
        self.learn(symbol)
        return symbol

    def learn(self, symbol):
        for i in range(16):
            goal = (i if i <= symbol else i + 32752) << 15
            self.starts[i] += (goal - self.starts[i]) >> ((self.seen + 8).bit_length() - 1)
        self.seen = min(self.seen + 1, 512)


class Integer:
    def __init__(self):
        self.lengths, self.seconds = Table(), Bit.many()

    def read(self, channel):
        symbol = self.lengths.read(channel)
        if symbol < 2:
            return symbol
        length = symbol + (channel.gamma() if symbol == 15 else 0)
        return (2 + self.seconds[symbol].read(channel)) << (length - 2) | channel.plain(length - 2)

    def signed(self, channel):
        value = self.read(channel)
        return -value if value and channel.plain(1) else value


class Magnitude:
    def __init__(self):
        self.tables, self.is_nonzero, self.signs = {}, Bit.many(), Bit.many()

    def table(self, context):
        if context not in self.tables:
            mean = min(0.15 + (2 + context % 2) * 2 ** min(context // 2, 7) / 64, 6)
            beyond = [math.exp(-max(start - 0.5, 0) / mean) for start in STARTS] + [0]
            counts = [int(1e6 * (beyond[i] - beyond[i + 1])) + 500 for i in range(16)]
            self.tables[context] = Table([counts[0] * (context >= 4), *counts[1:]], 24)
        return self.tables[context]

    def read(self, channel, expected, hint=0):
        octave = (2 * expected + 2).bit_length() - 1
        context = min(2 * octave - 2 + ((2 * expected + 2) >> (octave - 1) & 1), 27)
        if context < 4 and not self.is_nonzero[context].read(channel):
            return 0
        token, shift = self.table(context).read(channel), max(octave - 7, 0)
        value = STARTS[token] << shift
        if token == 15:
            value += channel.gamma()
        else:
            value += channel.index((STARTS[token + 1] << shift) - value)
        sign = self.signs[context, (hint > 0) - (hint < 0)]
        return -value if value and sign.read(channel) else value


class Run:
    def __init__(self):
        self.model, self.expected, self.last = Magnitude(), 0, 0

    def read(self, channel):
        self.last = self.model.read(channel, self.expected, self.last)
        self.expected = (self.expected + 16 * abs(self.last)) // 2
        return self.last
