//! The speed, scaling and memory figures in `docs/performance.md`, as ratios within one run on one core.
//!
//! It needs dance and samba in the folder that `MESHBENCH_DATA` names.

use std::alloc::{GlobalAlloc, Layout, System};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use meshbench_codecs::{Input, Registry, Stream, encode};
use meshbench_datasets::{OpenOptions, SequenceWriter, open_path, synthesize};
use meshbench_mesh::{FrameSource, Sequence};
use meshbench_metrics::{Metric, Settings, measure};

static HEAP: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[allow(unsafe_code, reason = "an allocator cannot be written without it")]
// SAFETY: every call goes unchanged to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HEAP.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The least time of some runs, and the peak heap in MB.
fn cost<T>(repeats: usize, work: impl Fn() -> T) -> (f64, f64) {
    let before = HEAP.load(Relaxed);
    PEAK.store(before, Relaxed);
    let time = |_| {
        let start = Instant::now();
        std::hint::black_box(work());
        start.elapsed().as_secs_f64()
    };
    ((0..repeats).map(time).fold(f64::MAX, f64::min), (PEAK.load(Relaxed) - before) as f64 / 1e6)
}

/// The costs of encoding and of decoding.
fn costs(spec: &str, frames: &dyn FrameSource, repeats: usize) -> [(f64, f64); 2] {
    let (codec, grid) = Registry::default().parse_spec(spec).unwrap();
    let stream = std::cell::OnceCell::new();
    let encoding = cost(repeats, || {
        stream.set(
            encode(&*codec, &grid.single().unwrap(), &Input::new(frames).unwrap(), false)
                .unwrap()
                .bytes,
        )
    });
    [
        encoding,
        cost(repeats, || {
            Stream::open(stream.get().unwrap()).unwrap().decode(&*codec, &mut |_| Ok(())).unwrap()
        }),
    ]
}

fn figure(vertices: usize, frames: usize) -> Sequence {
    Sequence::load(&*synthesize(&format!("figure:vertices={vertices},frames={frames}")).unwrap())
        .unwrap()
}

fn against_draco(name: &str, specs: &[&str]) {
    let folder = std::env::var_os("MESHBENCH_DATA").expect("MESHBENCH_DATA names the data folder");
    let sequence = Sequence::load(
        &*open_path(&Path::new(&folder).join(name), &OpenOptions::default()).unwrap().source,
    )
    .unwrap();
    let draco = costs("draco", &sequence, 3);
    println!("{name}: draco encodes in {:.2} s and decodes in {:.2} s", draco[0].0, draco[1].0);
    for spec in specs {
        let [(encode, _), (decode, _)] = costs(spec, &sequence, 3);
        println!(
            "  {spec:24} {encode:.2} s and {decode:.3} s: {:.1} and {:.1} times as fast",
            draco[0].0 / encode,
            draco[1].0 / decode
        );
    }
}

fn scaling(spec: &str, [vertices, frames]: [usize; 2], [more_vertices, more_frames]: [usize; 2]) {
    let (small, large) = (
        costs(spec, &figure(vertices, frames), 3),
        costs(spec, &figure(more_vertices, more_frames), 1),
    );
    let [encode, decode] = [0, 1].map(|side| {
        format!(
            "{:.1} times the time and {:.1} the memory",
            large[side].0 / small[side].0,
            large[side].1 / small[side].1
        )
    });
    println!(
        "{spec}, {vertices} x {frames} to {more_vertices} x {more_frames}: encoding {encode}, decoding {decode}"
    );
}

fn surface_scaling() {
    let measured = |vertices: usize, samples: Option<u64>| {
        let frames = figure(vertices, 1);
        let mesh = &frames.frames()[0];
        let step = (mesh.bounds().diagonal() / 8.0 / (vertices as f64).sqrt()) as f32;
        let rounded = mesh.with_positions(
            mesh.positions()
                .iter()
                .map(|point| point.map(|value| (value / step).round() * step))
                .collect(),
        );
        let (rounded, mut settings) =
            (Sequence::from_iter(rounded), Settings::of(&[Metric::Surface]));
        settings.samples = samples;
        cost(5, || measure(&frames, &rounded, &settings).unwrap())
    };
    let (small, large, dense) =
        (measured(20_000, None), measured(200_000, None), measured(20_000, Some(40_000_000)));
    println!(
        "surface: ten times the triangles takes {:.1} times the time; 100 times the samples takes {:.2} times the memory",
        large.0 / small.0,
        dense.1 / small.1
    );
}

/// The peak resident memory of the program itself, in MB. Unlike the heap count, it sees only the
/// pages of a growing stream that are in use.
fn resident(arguments: &[&str], folder: &Path) -> f64 {
    let program = env!("CARGO_BIN_EXE_meshbench");
    let mut supervisor = std::process::Command::new(program);
    supervisor.args(["--supervise", "600", program]).args(arguments).current_dir(folder);
    let mut child = supervisor
        .stdin(std::process::Stdio::piped())
        .stdout(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    let _lifeline = child.stdin.take();
    let ending: serde_json::Value =
        serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    assert!(ending["failure"].is_null(), "{ending}");
    ending["memory"].as_f64().unwrap() / 1e6
}

fn streaming(specs: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    for frames in [200, 2000] {
        SequenceWriter::write_all(
            &folder.path().join(format!("{frames}.pc2")),
            &*synthesize(&format!("figure:vertices=7000,frames={frames}")).unwrap(),
        )
        .unwrap();
    }
    for spec in specs {
        let [short, long] = ["200.pc2", "2000.pc2"].map(|file| {
            let encoding = resident(&["encode", file, "stream", "--codec", spec], folder.path());
            let decoding = resident(&["decode", "stream", "out.pc2"], folder.path());
            [
                encoding,
                decoding,
                folder.path().join("stream").metadata().unwrap().len() as f64 / 1e6,
            ]
        });
        let [encoding, decoding, stream] = [0, 1, 2].map(|index| long[index] - short[index]);
        println!(
            "{spec}: ten times the frames add {stream:.1} MB of stream, {encoding:.1} MB to encode and {decoding:.1} MB to decode"
        );
    }
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let is_chosen = |part: &str| chosen.is_empty() || chosen.iter().any(|name| name == part);
    if is_chosen("speed") {
        against_draco("dance", &["predictive", "wavelet", "wavelet-gc", "wavelet-affine", "sgwt"]);
        against_draco("samba", &["harmonic", "harmonic:step=0.00016"]);
    }
    if is_chosen("scaling") {
        surface_scaling();
        scaling("harmonic", [10_000, 175], [100_000, 175]);
        scaling("harmonic", [10_000, 175], [10_000, 1750]);
        scaling("sgwt", [7061, 100], [70_610, 100]);
    }
    if is_chosen("memory") {
        streaming(&["predictive", "wavelet", "wavelet-gc", "wavelet-affine"]);
    }
}
