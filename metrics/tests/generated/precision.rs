//! The stated standard error of `surface` against its real error.

use std::cell::RefCell;

use meshbench_mesh::Sequence;
use meshbench_metrics::{Column, Measurement, Metric, Settings, measure};

use crate::brute_force::{Integral, integrate};
use crate::pairs::{magnitude, recipes, still};
use crate::seeded::for_all;

const COLUMNS: [Column; 2] = [Column::SurfaceMean, Column::SurfaceRms];

/// Double precision leaves this much of the coordinates in a distance that is really zero.
const ROUNDING: f64 = 1e-13;

/// The pieces of the brute force. With the usual count it can itself miss a thin rim of a huge
/// triangle, and understate its own error, so a disagreement is settled by a finer one.
const PIECES: usize = 20_000;
const PIECES_TO_SETTLE: usize = 500_000;

#[derive(Default)]
struct Record {
    pairs: usize,
    settled: usize,
    warned: usize,
    /// Pairs whose mean or RMS is over three standard errors off.
    outliers: usize,
    /// The same for either direction alone.
    outliers_one_way: usize,
    /// In standard errors, and as a share where there was no warning.
    farthest: f64,
    farthest_share: f64,
}

fn is_short(result: &Measurement) -> bool {
    result.warnings.iter().any(|warning| warning.contains("short of the precision"))
}

fn worse(truths: &[Integral; 2], kind: usize) -> &Integral {
    truths.iter().max_by(|a, b| a.figures[kind].total_cmp(&b.figures[kind])).unwrap()
}

/// How many standard errors the value is off, and the worse of the two directions.
fn misses(result: &Measurement, truths: &[Integral; 2], kind: usize, rounding: f64) -> [f64; 2] {
    let reading = result.columns[&COLUMNS[kind]].as_ref().unwrap();
    let stated = reading.standard_error.unwrap();
    let miss = |found: f64, error: f64, truth: &Integral| {
        (found - truth.figures[kind]).abs() / (error.hypot(truth.errors[kind]) + rounding)
    };
    let [forward, backward] = [0, 1].map(|side| {
        miss(reading.directions.unwrap()[side], stated.directions[side], &truths[side])
    });
    [miss(reading.value, stated.value, worse(truths, kind)), forward.max(backward)]
}

impl Record {
    fn add(&mut self, result: &Measurement, truths: &[Integral; 2], rounding: f64, diagonal: f64) {
        let (mut is_outlier, mut is_outlier_one_way) = (false, false);
        for (kind, column) in COLUMNS.into_iter().enumerate() {
            let reading = result.columns[&column].as_ref().unwrap();
            let stated = reading.standard_error.unwrap();
            let worse = worse(truths, kind);
            let [off, off_one_way] = misses(result, truths, kind, rounding);
            assert!(
                off < 6.0,
                "{column:?} is {reading:?} and not {:?} ± {:?}",
                worse.figures,
                worse.errors
            );
            self.farthest = self.farthest.max(off);
            is_outlier |= off > 3.0;
            is_outlier_one_way |= off_one_way > 3.0;
            let resolution = 1e-10 * diagonal;
            if !is_short(result) {
                assert!(stated.value <= (1e-3 * reading.value).max(resolution), "{reading:?}");
                let off = (reading.value - worse.figures[kind]).abs();
                assert!(
                    off <= 0.02 * worse.figures[kind] + 3.0 * (resolution + worse.errors[kind])
                );
                if worse.figures[kind] > 1e3 * resolution
                    && worse.errors[kind] < 1e-3 * worse.figures[kind]
                {
                    self.farthest_share = self.farthest_share.max(off / worse.figures[kind]);
                }
            }
        }
        self.pairs += 1;
        self.warned += usize::from(is_short(result));
        self.outliers += usize::from(is_outlier);
        self.outliers_one_way += usize::from(is_outlier_one_way);
    }
}

#[test]
fn values_lie_within_their_stated_standard_errors() {
    let record = RefCell::new(Record::default());
    for_all(40, (recipes(), proptest::bool::weighted(0.2)), |(recipe, hides_correspondence)| {
        let [a, b] = recipe.meshes();
        let brute_force = |pieces: usize| {
            let both = rayon::join(|| integrate(&a, &b, pieces), || integrate(&b, &a, pieces));
            Some([both.0?, both.1?])
        };
        let Some(mut truths) = brute_force(PIECES) else { return };
        let mut settings = Settings::of(&[Metric::Surface]);
        settings.no_correspondence = hides_correspondence.then(|| "for the test".into());
        let result = measure(&still(&a), &still(&b), &settings).unwrap();
        let rounding = ROUNDING * magnitude(&a);
        let mut record = record.borrow_mut();
        if (0..2).flat_map(|kind| misses(&result, &truths, kind, rounding)).any(|off| off > 3.0) {
            truths = brute_force(PIECES_TO_SETTLE).unwrap();
            record.settled += 1;
        }
        record.add(&result, &truths, rounding, result.diagonal);
    });
    let Record { pairs, settled, warned, outliers, outliers_one_way, farthest, farthest_share } =
        record.into_inner();
    println!(
        "{pairs} pairs: {warned} with a warning, and {settled} held to the finer brute force; {outliers} beyond \
         three standard errors, and {outliers_one_way} in either direction; at most {farthest:.1} of them and \
         {:.2} % off",
        100.0 * farthest_share
    );
    assert!(outliers <= pairs.div_ceil(100) && outliers_one_way <= pairs.div_ceil(50));
    assert!(warned <= pairs.div_ceil(50));
}

/// Frames of any size and damage, so that one often holds most of the error and is sampled again.
#[test]
fn a_sequence_of_unlike_frames_keeps_the_precision() {
    for_all(6, proptest::collection::vec(recipes(), 2..6), |mut recipes| {
        recipes.iter_mut().for_each(|recipe| recipe.scale /= 4);
        let pairs: Vec<_> = recipes.iter().map(|recipe| recipe.meshes()).collect();
        let [a, b] =
            [0, 1].map(|side| pairs.iter().map(|pair| pair[side].clone()).collect::<Sequence>());
        let over_frames = |from: usize| {
            let mut mean = Integral::default();
            for pair in &pairs {
                let frame = integrate(&pair[from], &pair[1 - from], PIECES)?;
                for kind in 0..2 {
                    mean.figures[kind] += frame.figures[kind] / pairs.len() as f64;
                    mean.errors[kind] =
                        mean.errors[kind].hypot(frame.errors[kind] / pairs.len() as f64);
                }
            }
            Some(mean)
        };
        let (Some(forward), Some(backward)) = rayon::join(|| over_frames(0), || over_frames(1))
        else {
            return;
        };
        let result = measure(&a, &b, &Settings::of(&[Metric::Surface])).unwrap();
        let largest = a.frames().iter().map(magnitude).fold(0.0, f64::max);
        let diagonal = a.frames().iter().map(|frame| frame.bounds().diagonal()).fold(0.0, f64::max);
        Record::default().add(&result, &[forward, backward], ROUNDING * largest, diagonal);
    });
}
