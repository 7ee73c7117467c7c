//! Each codec's encode and decode, and each metric, under criterion.
//!
//! `MESHBENCH_BENCH_SEQUENCE` names a path to use in place of the synthesized figure.
#![allow(missing_docs, reason = "criterion's macro makes a public function")]

use std::path::Path;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use meshbench_codecs::{Grid, Input, Registry, Stream, encode};
use meshbench_datasets::{OpenOptions, open_path, synthesize};
use meshbench_mesh::Sequence;
use meshbench_metrics::{Metric, Settings, measure};

fn sequence() -> Sequence {
    let source = match std::env::var_os("MESHBENCH_BENCH_SEQUENCE") {
        Some(path) => open_path(Path::new(&path), &OpenOptions::default()).unwrap().source,
        None => synthesize("figure:frames=32").unwrap(),
    };
    Sequence::load(&*source).unwrap()
}

fn codecs(criterion: &mut Criterion) {
    let original = sequence();
    let survey = Input::new(&original).unwrap().survey;
    for codec in Registry::default()
        .all()
        .iter()
        .filter(|codec| codec.declaration().check_accepts(&survey).is_ok())
    {
        let params = Grid::parse(&codec.declaration(), "").unwrap().single().unwrap();
        // A fresh input each time, so that no encode inherits shared work.
        let encode = || encode(&**codec, &params, &Input::new(&original).unwrap(), false).unwrap();
        let mut group = criterion.benchmark_group(codec.declaration().name);
        group.throughput(Throughput::Elements(survey.total_vertices));
        group.bench_function("encode", |bencher| bencher.iter(encode));
        group.bench_function("decode", |bencher| {
            let bytes = encode().bytes;
            bencher
                .iter(|| Stream::open(&bytes).unwrap().decode(&**codec, &mut |_| Ok(())).unwrap());
        });
    }
}

fn metrics(criterion: &mut Criterion) {
    let original: Sequence = sequence().frames().iter().take(4).cloned().collect();
    let step = original.frames()[0].bounds().diagonal() as f32 / 1024.0;
    let rounded = original.frames().iter().map(|frame| {
        frame
            .with_positions(
                frame
                    .positions()
                    .iter()
                    .map(|point| point.map(|value| (value / step).round() * step))
                    .collect(),
            )
            .unwrap()
    });
    let rounded: Sequence = rounded.collect();
    let mut group = criterion.benchmark_group("metric");
    for metric in Metric::all() {
        group.bench_function(metric.to_string(), |bencher| {
            bencher.iter(|| measure(&original, &rounded, &Settings::of(&[metric])).unwrap())
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(2));
    targets = codecs, metrics
}
criterion_main!(benches);
