//! Streams of every released version decode to the very same numbers, on any CPU.
//!
//! `samples/digests.txt` lists each stream, the digests of its frames and of any appearance, and how it was made.
//! A codec that changes its stream raises its version, keeps its old decoder, and adds a sample.

mod support;

use std::path::Path;

use meshbench_codecs::{Registry, Stream};
use meshbench_datasets::Inspection;
use meshbench_mesh::{Playback, UpAxis};

#[test]
fn stored_streams_of_every_codec_decode_to_their_digests() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples");
    let mut covered = Vec::new();
    for line in std::fs::read_to_string(folder.join("digests.txt")).unwrap().lines() {
        let [name, digest, ..] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let bytes = std::fs::read(folder.join(name)).unwrap();
        let found = Inspection::of(&support::decode(&bytes).unwrap()).unwrap();
        let digests = Vec::from_iter([found.digest].into_iter().chain(found.appearance_digest));
        assert_eq!(digests.join("+"), digest, "{name}");
        covered.push(Stream::open(&bytes).unwrap().codec().to_owned());
    }
    assert!(
        Registry::default().all().iter().all(|codec| covered.contains(&codec.declaration().name))
    );
}

#[test]
fn only_the_second_container_has_a_playback() {
    let playback = |bytes: &[u8]| Stream::open(bytes).unwrap().playback();
    assert_eq!(playback(include_bytes!("samples/predictive.mbs")), Playback::default());
    let Playback { frame_rate, first_frame, up, metres_per_unit, .. } =
        playback(include_bytes!("samples/container-v2.mbs"));
    assert_eq!(
        (frame_rate, first_frame, up, metres_per_unit),
        (Some(23.976), 2.0, Some(UpAxis::Z), Some(0.01))
    );
}
