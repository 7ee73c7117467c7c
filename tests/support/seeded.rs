//! Generated tests that draw the same cases on every run, and shrink a failure.

use proptest::prelude::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

fn from_environment(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect(name))
}

/// `MESHBENCH_CASES` and `MESHBENCH_SEED` ask for a longer run, or for other cases.
pub fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config = Config {
        cases: from_environment("MESHBENCH_CASES").map_or(cases, |count| count as u32),
        rng_seed: RngSeed::Fixed(from_environment("MESHBENCH_SEED").unwrap_or(1)),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&strategy, |case| {
        test(case);
        Ok(())
    });
    if let Err(failure) = outcome {
        panic!("{failure}");
    }
}
