//! Each codec's estimate of its memory, against what it really holds.

mod support;

use meshbench_codecs::{Codec, Input, Params, Registry, Stream, Workload, encode};
use peak_alloc::PeakAlloc;
use support::{spec, synth};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const VARIANTS: [&str; 7] = [
    "harmonic:block=8",
    "harmonic:step=0.00016",
    "pca:coding=plain",
    "coddyac:step=0.00016",
    "wavelet:group=0",
    "wavelet-gc:allocation=group,lifting=4-2,group=16",
    "wavelet-affine:group=8",
];

fn peak_of<T>(work: impl FnOnce() -> T) -> (T, u64) {
    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    let result = work();
    (result, (HEAP.peak_usage() - before) as u64)
}

/// Each to encode and to decode.
fn found_and_allowed(codec: &dyn Codec, params: &Params, input: &Input) -> [[u64; 2]; 2] {
    let estimate = codec.memory(Workload::of(&input.survey), params);
    let (encoded, encoding) = peak_of(|| encode(codec, params, input, true).unwrap());
    let stream = Stream::open(&encoded.bytes).unwrap();
    let ((), decoding) = peak_of(|| stream.decode(codec, &mut |_| Ok(())).unwrap());
    [[encoding, decoding], [estimate.encoding + estimate.stream, estimate.decoding]]
}

#[test]
fn estimates_are_safe_and_at_most_a_few_times_too_high() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    let names =
        Registry::default().all().iter().map(|codec| codec.declaration().name).collect::<Vec<_>>();
    let mut faults = Vec::new();
    for recipe in ["figure:vertices=12000,frames=4", "cloth:vertices=2500,frames=100"] {
        let original = synth(recipe);
        let input = Input::new(&original).unwrap();
        for name in names.iter().map(String::as_str).chain(VARIANTS) {
            if ["deformation", "relief"].contains(&name) && original.frames().len() > 10 {
                continue;
            }
            let (codec, params) = spec(name);
            let [found, allowed] = found_and_allowed(&*codec, &params, &input);
            println!("{recipe} {name}: {found:?} of {allowed:?}");
            if (0..2).any(|side| {
                found[side] > allowed[side] || allowed[side] > 4 * found[side] + (4 << 20)
            }) {
                faults.push(format!("{name} on {recipe}: {found:?} of {allowed:?}"));
            }
        }
    }
    // An image's size is known only as a limit, so these estimates need only be safe.
    let original = synth("textured:vertices=4000,frames=2");
    let input = Input::new(&original).unwrap();
    for name in ["draco", "tfan", "relief"] {
        let text = format!("{name}:texture=jpeg");
        let (codec, grid) = Registry::default().with_textures().parse_spec(&text).unwrap();
        let [found, allowed] = found_and_allowed(&*codec, &grid.single().unwrap(), &input);
        if (0..2).any(|side| found[side] > allowed[side]) {
            faults.push(format!("{text}: {found:?} of {allowed:?}"));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
