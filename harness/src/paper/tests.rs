//! Each kind of test, turned by made-up rows.

use std::collections::BTreeMap;

use meshbench_metrics::Column;

use super::claims::{Claim, Judgement};
use super::evidence::{Evidence, Published};
use super::{PAPERS, Paper};
use crate::saved::{Details, Row};
use crate::standings::curves::Curves;

const CHOICES: &str = r#"
[bits]
title = "the word length"
readings = { short = "", long = "" }
ours = { improved = "" }

[filter]
title = "the filter"
readings = { linear = "", cubic = "" }

[search]
searched = { wide = "", narrow = "" }
"#;

fn row(sequence: &str, curve: &str, bpvf: f64, kg: f64) -> Row {
    Row {
        sequence: sequence.into(),
        curve: curve.into(),
        frames: 1,
        bytes: Some((1000.0 * bpvf) as u64),
        bpvf: Some(bpvf),
        errors: BTreeMap::from([("kg".into(), kg)]),
        ..Row::default()
    }
}

/// A straight curve from KG 1 to 0.01, whose rate starts at `rate` and ends `growth` times as high.
fn line(sequence: &str, curve: &str, rate: f64, growth: f64) -> Vec<Row> {
    let point = |share: f64| row(sequence, curve, rate * growth.powf(share), 0.01f64.powf(share));
    [0.0, 0.5, 1.0].map(point).into()
}

fn lines(sequence: &str, rates: &[(&str, f64)]) -> Vec<Row> {
    rates.iter().flat_map(|(curve, rate)| line(sequence, curve, *rate, 4.0)).collect()
}

/// `horse` stands in for `dolphin`, and the paper prints 2 bpvf on `cow` at the given error.
fn judge_claim(claim: &str, rows: &[Row], printed_error: f64) -> Judgement {
    judge_fully(claim, &Curves::of(rows), printed_error)
}

fn judge_fully(claim: &str, curves: &Curves, printed_error: f64) -> Judgement {
    let claim: Claim =
        toml::from_str(&format!("text = ''\nsection = ''\nclaimed = ''\n{claim}")).unwrap();
    let points = vec![[4.0, 0.1], [2.0, printed_error]];
    claim.judgement(&Evidence {
        records: &[],
        words: &BTreeMap::new(),
        curves,
        stand_ins: &BTreeMap::from([("dolphin".into(), "horse".into())]),
        choices: &toml::from_str(CHOICES).unwrap(),
        published: &[Published { sequence: "cow".into(), label: "printed".into(), points }],
        column: Column::Kg,
        errors: [0.001, 10.0],
    })
}

fn judge(test: &str, rows: &[Row]) -> Judgement {
    judge_claim(&format!("test = [{{ {test} }}]"), rows, 1.0)
}

fn verdict(test: &str, rows: &[Row]) -> &'static str {
    judge(test, rows).published.verdict.word
}

/// Each curve has one job, on `cow`.
fn verdict_on_details(test: &str, jobs: &[(&str, Details)]) -> &'static str {
    let job = |curve: &str| Row {
        codec: curve.into(),
        job: "nodes=9".into(),
        ..row("cow", curve, 1.0, 1.0)
    };
    let rows: Vec<Row> = jobs.iter().map(|(curve, _)| job(curve)).collect();
    let details =
        jobs.iter().map(|(curve, details)| (job(curve).owned_key(), details.clone())).collect();
    judge_fully(&format!("test = [{{ {test} }}]"), &Curves::of(&rows).with_details(&details), 1.0)
        .published
        .verdict
        .word
}

const A_BEATS_B: &str = "kind = 'beats', curve = 'a', rivals = ['b'], sequences = ['cow']";

#[test]
fn beats_turns_on_the_rate_and_has_a_tie_band() {
    for (rate, expected) in [
        (9.7, "holds"),
        (9.85, "too close to call"),
        (10.04, "too close to call"),
        (10.3, "does not hold"),
    ] {
        assert_eq!(verdict(A_BEATS_B, &lines("cow", &[("a", rate), ("b", 10.0)])), expected);
    }
    let by_a_quarter = format!("{A_BEATS_B}, by = 25");
    assert_eq!(verdict(&by_a_quarter, &lines("cow", &[("a", 7.0), ("b", 10.0)])), "holds");
    assert_eq!(verdict(&by_a_quarter, &lines("cow", &[("a", 8.0), ("b", 10.0)])), "does not hold");
    assert_eq!(verdict(A_BEATS_B, &lines("cow", &[("a", 1.0)])), "not testable");
}

#[test]
fn beats_keeps_to_its_window_and_blames_no_codec_for_our_grid() {
    // The curves cross at 2 bpvf and KG 0.32; a is cheaper at higher rates.
    let rows = [line("cow", "a", 2f64.sqrt(), 4.0), line("cow", "b", 1.0, 16.0)].concat();
    for (options, expected) in [
        ("throughout = false", "holds"),
        ("throughout = true", "does not hold"),
        ("throughout = true, rates = [2.5, 100]", "holds"),
        ("errors = [0.4, 1]", "does not hold"),
        ("rates = [0, 1.2]", "not testable"),
        ("errors = [0.95, 5]", "not testable"),
    ] {
        assert_eq!(verdict(&format!("{A_BEATS_B}, {options}"), &rows), expected, "{options}");
    }
}

#[test]
fn one_lost_rival_refutes_a_claim_to_be_best() {
    let test = "kind = 'beats', curve = 'a', rivals = ['b', 'c'], sequences = ['cow']";
    assert_eq!(
        verdict(test, &lines("cow", &[("a", 2.0), ("b", 3.0), ("c", 1.0)])),
        "does not hold"
    );
    assert_eq!(verdict(test, &lines("cow", &[("a", 2.0), ("b", 3.0)])), "holds in part");
}

#[test]
fn readings_that_disagree_name_their_choice_and_ours_count_only_today() {
    let test = "kind = 'beats', curve = 'a, {filter}', rivals = ['b, {bits}'], sequences = ['cow']";
    let rows = |short: f64| {
        let ours = [("a, linear", 2.0), ("a, cubic", 1.9), ("b, improved", 0.5)];
        [lines("cow", &ours), lines("cow", &[("b, short", short), ("b, long", 6.0)])].concat()
    };
    let judged = judge(test, &rows(3.0));
    assert_eq!(
        (judged.published.verdict.word, judged.today.unwrap().verdict.word),
        ("holds", "does not hold")
    );
    assert_eq!(
        judge(test, &rows(1.0)).published.verdict.to_text(),
        "depends: on the word length (holds with long; does not hold with short)"
    );
    let detail = judge(test, &rows(1.95)).published.verdict.detail;
    assert!(
        detail.starts_with("on the word length and the filter (holds with short and cubic, or")
    );
    assert!(judge(A_BEATS_B, &rows(3.0)).today.is_none());
}

#[test]
fn a_search_gets_its_best_curve_at_each_error() {
    let test = "kind = 'beats', curve = 'a, {search}', rivals = ['b'], sequences = ['cow'], throughout = true";
    let (wide, narrow) = (line("cow", "a, wide", 1.0, 16.0), line("cow", "a, narrow", 2.0, 4.0));
    let rival = line("cow", "b", 1.5, 8.0);
    assert_eq!(verdict(test, &[&wide[..], &rival].concat()), "does not hold");
    assert_eq!(verdict(test, &[wide, narrow, rival].concat()), "holds");
}

#[test]
fn a_stand_in_supports_a_claim_and_never_refutes_it() {
    let rows = |on_cow: f64, on_horse: f64| {
        [lines("cow", &[("a", on_cow), ("b", 2.0)]), lines("horse", &[("a", on_horse), ("b", 2.0)])]
            .concat()
    };
    let alone = A_BEATS_B.replace("'cow'", "'dolphin'");
    assert_eq!(
        judge(&alone, &rows(1.0, 1.0)).published.verdict.to_text(),
        "holds: on horse, which stands in for dolphin"
    );
    assert_eq!(
        judge(&alone, &rows(1.0, 3.0)).published.verdict.to_text(),
        "fails on stand-ins: the claim was missed on horse, which stands in for dolphin"
    );

    let both = A_BEATS_B.replace("'cow'", "'cow', 'dolphin'");
    assert_eq!(verdict(&both, &rows(1.0, 3.0)), "holds in part");
    assert_eq!(verdict(&both, &rows(3.0, 1.0)), "does not hold");
    let either = |rows: &[Row]| {
        judge_claim(&format!("one_sequence = true\ntest = [{{ {both} }}]"), rows, 1.0)
            .published
            .verdict
            .word
    };
    assert_eq!([either(&rows(1.0, 3.0)), either(&rows(3.0, 3.0))], ["holds", "fails on stand-ins"]);
}

#[test]
fn overtaking_needs_a_crossing_above_the_rate() {
    let test = "kind = 'overtakes', curve = 'a', rival = 'b', sequence = 'cow', above = 3";
    // a runs from 2 to 8 bpvf, and crosses b at 4 / start.
    let against = |start: f64| {
        verdict(test, &[line("cow", "a", 2.0, 4.0), line("cow", "b", start, 16.0)].concat())
    };
    assert_eq!(
        [1.0, 1.33, 1.6, 0.1].map(against),
        ["holds", "too close to call", "does not hold", "not testable"]
    );
    let rows = [line("cow", "a", 2.0, 4.0), line("cow", "b", 1.0, 16.0)].concat();
    let by = |limit: f64| judge(&format!("{test}, below = {limit}"), &rows).published;
    assert_eq!([5.0, 3.5].map(|limit| by(limit).verdict.word), ["holds", "does not hold"]);
    assert!(by(5.0).measured.starts_with("a and b cross at 4.0"));
}

#[test]
fn a_printed_point_beyond_the_curve_is_not_dropped() {
    let reaches = |rate: f64, growth: f64, error: f64| {
        let claim = "test = [{ kind = 'reaches', curve = 'a' }]";
        judge_claim(claim, &line("cow", "a", rate, growth), error).published.verdict.word
    };
    assert_eq!(reaches(1.5, 4.0, 0.5), "holds");
    assert_eq!(reaches(2.1, 4.0, 0.5), "does not hold");
    assert_eq!(reaches(1.5, 4.0, 0.001), "does not hold", "6 bpvf do not even give KG 0.01");
    assert_eq!(reaches(0.5, 2.0, 0.001), "holds in part");
    assert_eq!(reaches(1.5, 4.0, 3.0), "holds", "1.5 bpvf already give KG 1");
    assert_eq!(reaches(3.0, 1.5, 3.0), "holds in part");
}

#[test]
fn a_mean_turns_at_its_limit() {
    let test = "kind = 'mean', quantity = 'megabytes', sequences = ['cow'], curve = 'a', rival = 'b', needed = { under = 0.33 }, says = ''";
    let with = |bytes: u64| {
        let sized = |curve, bytes| Row { peak_memory: Some(bytes), ..row("cow", curve, 1.0, 1.0) };
        verdict(test, &[sized("a", bytes), sized("b", 100)])
    };
    assert_eq!([20, 33, 50].map(with), ["holds", "too close to call", "does not hold"]);
}

#[test]
fn an_exponent_needs_a_wide_range_and_little_scatter() {
    let test = "kind = 'exponent', x = 'vertices', y = 'seconds-a-frame', sequences = ['cow'], curve = 'a', span = 10, needed = { under = 1.2 }, says = ''";
    let timed = |sizes: [f64; 4], exponent: f64, scatter: f64| {
        let factors = [1.0, scatter, 1.0 / scatter, 1.0];
        let at = |index: usize| Row {
            vertices: sizes[index],
            encode_s: Some(sizes[index].powf(exponent) * factors[index]),
            decode_s: Some(0.0),
            ..row("cow", "a", 1.0, 1.0)
        };
        verdict(test, &[0, 1, 2, 3].map(at))
    };
    let wide = [100.0, 300.0, 600.0, 2000.0];
    assert_eq!(timed(wide, 1.0, 1.02), "holds");
    assert_eq!(timed(wide, 1.5, 1.02), "does not hold");
    assert_eq!(timed(wide, 1.0, 3.0), "too close to call");
    assert_eq!(timed([100.0, 150.0, 200.0, 330.0], 1.0, 1.0), "not testable");
}

fn layered(layers: usize, kg: f64) -> Row {
    Row { job: format!("layers={layers}"), ..row("cow", "a", 1.0, kg) }
}

#[test]
fn a_trade_off_needs_its_best_setting_between_the_ends() {
    let test =
        "kind = 'dips', sequence = 'cow', curve = 'a', setting = 'layers', says = 'best at {}'";
    let judged = |errors: [f64; 4]| {
        let ruling =
            judge(test, &[10, 1, 2, 3].map(|at| layered(at, errors[at.min(4) - 1]))).published;
        (ruling.verdict.word, ruling.measured)
    };
    assert_eq!(judged([3.0, 2.0, 1.0, 2.0]), ("holds", "best at 3".into()));
    assert_eq!(judged([4.0, 3.0, 2.0, 1.0]), ("does not hold", "best at 10".into()));
}

#[test]
fn the_setting_that_moves_the_rate_more_is_found() {
    let test =
        "kind = 'spread', sequence = 'cow', curve = 'a', rival = 'b', settings = ['sm', 'q']";
    let judged = |last: f64| {
        let set = |curve, job: &str, bpvf| Row { job: job.into(), ..row("cow", curve, bpvf, 1.0) };
        let by_sm = [set("a", "sm=2", 1.0), set("a", "sm=8", 3.0)];
        judge(test, &[by_sm, [set("b", "q=12", last), set("b", "q=6", 2.0)]].concat()).published
    };
    assert_eq!(judged(2.5).verdict.word, "holds");
    assert_eq!(
        judged(2.5).measured,
        "raising sm from 2 to 8 changes the rate by 200 %; raising q from 6 to 12 changes the rate by 25 %"
    );
    assert_eq!(judged(0.5).verdict.word, "does not hold");
}

#[test]
fn either_saving_will_do_and_both_are_stated() {
    let test = format!("{A_BEATS_B}, by = 25, or_by_bpvf = 2");
    let judged = |a: f64, b: f64| {
        let flat = |curve, rate| line("cow", curve, rate, 1.0001);
        judge(&test, &[flat("a", a), flat("b", b)].concat()).published
    };
    let words = [(1.0, 2.0), (17.0, 20.0), (9.0, 10.0), (18.0, 20.0)];
    assert_eq!(
        words.map(|(a, b)| judged(a, b).verdict.word),
        ["holds", "holds", "does not hold", "too close to call"]
    );
    assert_eq!(
        judged(17.0, 20.0).measured,
        "it needs 15.0 % less rate than b; that is 3.00 bpvf less"
    );
}

#[test]
fn only_a_choice_that_flips_the_result_makes_it_depend() {
    let test = "kind = 'beats', curve = 'a', rivals = ['b, {bits}'], sequences = ['cow']";
    let judged = |long: f64| {
        judge(test, &lines("cow", &[("a", 2.0), ("b, short", 2.0), ("b, long", long)])).published
    };
    assert_eq!(
        judged(4.0).verdict.to_text(),
        "holds or is too close to call: by the word length (holds with long; too close to call with short)"
    );
    assert_eq!(judged(1.0).verdict.word, "fails or is too close to call");
    let measured = judged(4.0).measured;
    assert!(measured.contains("needs 0 to 50"), "{measured}");
}

#[test]
fn trailing_is_against_the_best_rival_at_each_error() {
    let test =
        "kind = 'trails', curve = 'a', rivals = ['b', 'c'], sequence = 'cow', rates = [0, 99]";
    let against = |c: f64| verdict(test, &lines("cow", &[("a", 2.0), ("b", 3.0), ("c", c)]));
    assert_eq!([1.0, 2.5].map(against), ["holds", "does not hold"]);
}

#[test]
fn something_of_ours_that_stands_in_refutes_nothing() {
    let claim = format!("stand_in = 'our solver'\ntest = [{{ {A_BEATS_B} }}]");
    let judged = judge_claim(&claim, &lines("cow", &[("a", 3.0), ("b", 2.0)]), 1.0);
    assert_eq!(
        judged.published.verdict.to_text(),
        "fails on stand-ins: the claim was missed with our solver, which stands in for the authors'"
    );
}

#[test]
fn errors_must_fall_with_each_row_and_rise_with_each_frame() {
    let along = "sequence = 'cow', curve = 'a', setting = 'layers', says = ''";
    let falls = |errors: [f64; 3]| {
        let rows = [2, 0, 1].map(|index| layered(index, errors[index]));
        verdict(&format!("kind = 'falls', {along}"), &rows)
    };
    assert_eq!([[3.0, 2.0, 1.0], [3.0, 1.0, 2.0]].map(falls), ["holds", "does not hold"]);
    let accumulates = |errors: [f64; 3]| {
        let by_frame = BTreeMap::from([("kg".into(), errors.map(Some).into())]);
        verdict_on_details(
            &format!("kind = 'accumulates', {along}"),
            &[("a", Details { by_frame, ..Details::default() })],
        )
    };
    assert_eq!([[1.0, 2.0, 3.0], [1.0, 3.0, 2.0]].map(accumulates), ["holds", "does not hold"]);
}

#[test]
fn convergence_counts_steps_to_a_common_error_and_not_the_error_at_one_step() {
    let test = "kind = 'converges', curve = 'a', rivals = ['b'], sequences = ['cow']";
    let traced = |errors: [f64; 5]| {
        let trace = (0..5).map(|step| [step as f64, errors[step]]).collect();
        Details { traces: BTreeMap::from([("solver".into(), trace)]), ..Details::default() }
    };
    let against = |errors| {
        verdict_on_details(test, &[("a", traced(errors)), ("b", traced([9.0, 4.0, 3.0, 2.0, 1.0]))])
    };
    assert_eq!(against([9.0, 8.0, 1.0, 1.0, 1.0]), "holds");
    assert_eq!(against([9.0, 3.9, 3.9, 3.9, 3.0]), "does not hold");
    assert_eq!(against([9.0, 4.0, 3.0, 2.0, 1.0]), "too close to call");
    assert_eq!(verdict("kind = 'not-run', reason = 'no data'", &[]), "not testable");
}

#[test]
fn every_curve_that_a_paper_names_is_in_its_suite() {
    for (name, _) in PAPERS {
        let paper = Paper::named(name).unwrap();
        let labels: Vec<&str> = paper.suite.parts[0]
            .coding
            .codecs
            .iter()
            .map(|entry| entry.label.as_deref().unwrap_or(&entry.name))
            .collect();
        let figures = paper.figure.iter().chain(paper.claim.iter().flat_map(|claim| &claim.figure));
        let mut named: Vec<&str> = paper.claim.iter().flat_map(Claim::curves).collect();
        named.extend(figures.flat_map(|figure| figure.curves()));
        named.extend(paper.probes.iter().map(String::as_str));
        for curve in named {
            for curve in paper.choices.curves(curve, &super::choices::Reading::Strongest) {
                assert!(labels.contains(&curve.as_str()), "{name}: {curve}");
            }
        }
    }
}
