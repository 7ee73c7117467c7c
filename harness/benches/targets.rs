//! The speed, scaling and memory figures in `docs/performance.md`, as ratios within one run on one core.
//!
//! `speed` needs dance, samba and basketball in the folder that `MESHBENCH_DATA` names. `scaling` and `memory`
//! start the program afresh for each figure, so that a small case is not favoured by a warm heap.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use meshbench_codecs::{Input, Registry, Stream, encode};
use meshbench_datasets::{OpenOptions, SequenceWriter, open_path, synthesize};
use meshbench_mesh::Sequence;
use serde_json::Value;

const PROGRAM: &str = env!("CARGO_BIN_EXE_meshbench");

fn fastest<T>(work: impl Fn() -> T) -> f64 {
    let time = |_| {
        let start = Instant::now();
        std::hint::black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..3).map(time).fold(f64::MAX, f64::min)
}

fn against_draco(name: &str, specs: &[&str]) {
    let folder = std::env::var_os("MESHBENCH_DATA").expect("MESHBENCH_DATA names the data folder");
    let frames = Sequence::load(
        &*open_path(&Path::new(&folder).join(name), &OpenOptions::default()).unwrap().source,
    )
    .unwrap();
    let seconds = |spec: &str| {
        let (codec, grid) = Registry::default().parse_spec(spec).unwrap();
        let encode = || {
            encode(&*codec, &grid.single().unwrap(), &Input::new(&frames).unwrap(), false)
                .unwrap()
                .bytes
        };
        let bytes = encode();
        [
            fastest(encode),
            fastest(|| Stream::open(&bytes).unwrap().decode(&*codec, &mut |_| Ok(())).unwrap()),
        ]
    };
    let draco = seconds("draco");
    println!("{name}: draco encodes in {:.2} s and decodes in {:.2} s", draco[0], draco[1]);
    for spec in specs {
        let [encode, decode] = seconds(spec);
        println!(
            "  {spec:24} {encode:.2} s and {decode:.3} s: {:.1} and {:.1} times as fast",
            draco[0] / encode,
            draco[1] / decode
        );
    }
}

/// One block of a long stream, against its share of the whole.
fn seeking() {
    let frames = synthesize("figure:vertices=7000,frames=2000").unwrap();
    let (codec, grid) = Registry::default().parse_spec("harmonic").unwrap();
    let input = Input::new(&*frames).unwrap();
    let bytes = encode(&*codec, &grid.single().unwrap(), &input, true).unwrap().bytes;
    let [one, all] = [1000..1500, 0..2000].map(|wanted| {
        let stream = || Stream::open(&bytes).unwrap();
        fastest(|| stream().decode_frames(&*codec, wanted.clone(), &mut |_| Ok(())).unwrap())
    });
    println!("harmonic: one block of four takes {:.2} times its share", 4.0 * one / all);
}

/// A folder in which the program runs on synthesized figures.
struct Bench(tempfile::TempDir);

impl Bench {
    /// The name of a point cache of this size.
    fn figure(&self, [vertices, frames]: [usize; 2]) -> String {
        let (name, recipe) = (
            format!("{vertices}x{frames}.pc2"),
            format!("figure:vertices={vertices},frames={frames}"),
        );
        if !self.0.path().join(&name).exists() {
            SequenceWriter::write_all(&self.0.path().join(&name), &*synthesize(&recipe).unwrap())
                .unwrap();
        }
        name
    }

    fn json(&self, arguments: &[&str]) -> Value {
        let mut command = Command::new(PROGRAM);
        command.args(arguments).current_dir(self.0.path());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let _open_until_done = child.stdin.take();
        serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap()
    }

    /// The least seconds and peak resident MB of two runs of a command. Each finds no folder `frames`.
    fn cost(&self, arguments: &[&str]) -> [f64; 2] {
        let run = || {
            let _ = std::fs::remove_dir_all(self.0.path().join("frames"));
            let ending = self.json(&[&["--supervise", "600", PROGRAM], arguments].concat());
            assert!(ending["failure"].is_null(), "{ending}");
            ending
        };
        let endings = [run(), run()];
        let least = |key: &str| {
            endings
                .iter()
                .map(|ending| ending["usage"][key].as_f64().unwrap())
                .fold(f64::MAX, f64::min)
        };
        [least("seconds"), least("memory") / 1e6]
    }

    /// The costs of encoding and of decoding, and the stream's MB.
    fn round_trip(&self, spec: &str, size: [usize; 2]) -> ([[f64; 2]; 2], f64) {
        let encoding = self.cost(&["encode", &self.figure(size), "stream", "--codec", spec, "-j1"]);
        // A point cache cannot hold a mesh that changes.
        let out = if spec == "relief" { "frames/%04d.ply" } else { "frames/out.pc2" };
        let decoding = self.cost(&["decode", "stream", out, "-j1"]);
        ([encoding, decoding], self.0.path().join("stream").metadata().unwrap().len() as f64 / 1e6)
    }

    fn scaling(&self, spec: &str, small: [usize; 2], large: [usize; 2]) {
        let (before, after) = (self.round_trip(spec, small).0, self.round_trip(spec, large).0);
        let growth = |side: usize| {
            format!(
                "{:.1} times the time and {:.1} the memory",
                after[side][0] / before[side][0],
                after[side][1] / before[side][1]
            )
        };
        println!("{spec}, {small:?} to {large:?}: encoding {}, decoding {}", growth(0), growth(1));
    }

    fn streaming(&self, spec: &str) {
        let ((before, short), (after, long)) =
            (self.round_trip(spec, [7000, 200]), self.round_trip(spec, [7000, 2000]));
        let [encoding, decoding] = [0, 1].map(|side| after[side][1] - before[side][1]);
        println!(
            "{spec}: ten times the frames add {:.1} MB of stream, {encoding:.1} MB to encode and {decoding:.1} MB to decode",
            long - short
        );
    }

    fn surface_scaling(&self) {
        // The step shrinks with the triangles, so that both sizes are distorted alike.
        let [small, large] =
            [(20_000, "touma-gotsman:step=0.001"), (200_000, "touma-gotsman:step=0.00032")].map(
                |(vertices, spec)| {
                    let (original, decoded) =
                        (self.figure([vertices, 1]), format!("decoded-{vertices}.pc2"));
                    self.cost(&["encode", &original, "stream", "--codec", spec]);
                    self.cost(&["decode", "stream", &decoded]);
                    [
                        "measure".into(),
                        original,
                        decoded,
                        "--metrics=surface".into(),
                        "--jobs=1".into(),
                        "--json".into(),
                    ]
                },
            );
        let [small, large] =
            [&small, &large].map(|arguments| arguments.each_ref().map(String::as_str));
        let seconds = |arguments: &[&str]| {
            (0..7)
                .map(|_| self.json(arguments)["measure_s"].as_f64().unwrap())
                .fold(f64::MAX, f64::min)
        };
        let memory =
            self.cost(&[&small[..], &["--samples=40000000"]].concat())[1] / self.cost(&small)[1];
        println!(
            "surface: ten times the triangles take {:.1} times the time; 100 times the samples take {memory:.2} times the memory",
            seconds(&large) / seconds(&small)
        );
    }
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let is_chosen = |part: &str| chosen.is_empty() || chosen.iter().any(|name| name == part);
    let bench = Bench(tempfile::tempdir().unwrap());
    if is_chosen("speed") {
        against_draco("dance", &["predictive", "wavelet", "wavelet-gc", "wavelet-affine", "sgwt"]);
        against_draco("basketball", &["relief", "relief:step=0.0005"]);
        against_draco("samba", &["harmonic", "harmonic:step=0.00016"]);
    }
    if is_chosen("seeking") {
        seeking();
    }
    if is_chosen("scaling") {
        bench.surface_scaling();
        bench.scaling("harmonic", [10_000, 175], [100_000, 175]);
        bench.scaling("harmonic", [10_000, 175], [10_000, 1750]);
        bench.scaling("relief", [10_000, 4], [100_000, 4]);
        bench.scaling("relief", [10_000, 4], [10_000, 40]);
        bench.scaling("sgwt", [7061, 50], [70_610, 50]);
    }
    if is_chosen("memory") {
        ["predictive", "wavelet", "wavelet-gc", "wavelet-affine"]
            .into_iter()
            .for_each(|spec| bench.streaming(spec));
    }
}
