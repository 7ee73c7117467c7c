//! Decoding an input as a stream. It lacks the container's length and checksum, which no mutation would keep right.

use std::sync::LazyLock;

use meshbench_codecs::{Registry, Stream};
use meshbench_mesh::{FrameError, Mesh};

const MAGIC: &[u8] = b"MBSQ";
const CHECKSUM_BYTES: usize = 4;

/// A few bytes can rightly stand for millions of still frames, which would only look like a hang.
const MOST_FRAMES: usize = 64;

/// The input for a whole stream.
pub fn input_for(stream: &[u8]) -> Vec<u8> {
    let format = stream[MAGIC.len()];
    let rest = &stream[MAGIC.len() + 1..];
    let length_bytes = 1 + rest.iter().take_while(|&&byte| byte >= 0x80).count();
    [&[format - 1], &rest[length_bytes + CHECKSUM_BYTES..]].concat()
}

fn stream_for(format: u8, body: &[u8]) -> Vec<u8> {
    let mut stream = [MAGIC, &[format]].concat();
    let mut length = body.len();
    while length >= 0x80 {
        stream.push(length as u8 | 0x80);
        length >>= 7;
    }
    stream.push(length as u8);
    [&stream, &crc32fast::hash(body).to_le_bytes()[..], body].concat()
}

/// The first byte picks the container's version, and the whole stream, some frames, a layer or a prefix.
pub fn decode(input: &[u8]) {
    static REGISTRY: LazyLock<Registry> = LazyLock::new(Registry::default);
    let Some((&first, body)) = input.split_first() else { return };
    drop(Stream::open_prefix(&[MAGIC, input].concat()));
    let bytes = stream_for(1 + first % 3, body);
    let way = first / 3 % 4;
    let opened = if way == 3 {
        Stream::open_prefix(&bytes[..bytes.len() * 2 / 3])
    } else {
        Stream::open(&bytes)
    };
    let Some(stream) = opened.ok().filter(|stream| stream.frames() <= MOST_FRAMES) else { return };
    let Ok(codec) = REGISTRY.get(stream.codec()) else { return };
    let mut sink = |_: Mesh| Ok::<(), FrameError>(());
    match way {
        0 => drop(stream.decode(&*codec, &mut sink)),
        1 => drop(stream.decode_frames(&*codec, stream.frames() / 2..stream.frames(), &mut sink)),
        2 => drop(stream.decode_partial(&*codec, Some(1), &mut sink)),
        _ => drop(stream.decode_partial(&*codec, None, &mut sink)),
    }
}
