//! BD-rate on curves with known answers.

use meshbench_metrics::{Curve, RdPoint, bd_rate, pareto_front};

fn points(pairs: &[(f64, f64)]) -> Vec<RdPoint> {
    pairs.iter().map(|&(rate, error)| RdPoint { rate, error }).collect()
}

fn curve(pairs: &[(f64, f64)]) -> Curve {
    Curve::through(&points(pairs)).unwrap()
}

#[test]
fn power_laws_differ_by_their_mean_over_the_overlap() {
    // Rates of 1/e and of 1/√e: over errors from 1 to 16 the mean ratio is √4.
    let (steep, gentle) =
        (curve(&[(1.0, 1.0), (0.01, 100.0)]), curve(&[(2.0, 0.25), (0.5, 4.0), (0.25, 16.0)]));
    let result = bd_rate(&steep, &gentle, None).unwrap();
    assert!((result.percent - 100.0).abs() < 1e-9 && (result.overlap[1] - 16.0).abs() < 1e-9);
    assert!(
        (bd_rate(&steep, &gentle, Some([4.0, 99.0])).unwrap().percent
            - 100.0 * (8f64.sqrt() - 1.0))
            .abs()
            < 1e-9
    );
}

#[test]
fn dominated_points_are_left_out_and_a_plateau_does_not_overshoot() {
    assert_eq!(
        pareto_front(&points(&[(3.0, 1.0), (2.0, 5.0), (1.0, 4.0), (3.0, 2.0), (4.0, 1.0)])),
        [2, 0]
    );
    let plateau = curve(&[(1.0, 8.0), (1.01, 4.0), (9.0, 3.9), (9.1, 1.0)]);
    let rates: Vec<f64> =
        (10..80).map(|tenths| plateau.rate_at(f64::from(tenths) / 10.0).unwrap()).collect();
    assert!(rates.is_sorted_by(|a, b| a >= b) && plateau.rate_at(8.1).is_none());
}

#[test]
fn there_is_no_number_without_two_points_or_an_overlap() {
    assert!(
        Curve::through(&points(&[(1.0, 1.0), (2.0, 3.0), (5.0, 0.0)]))
            .unwrap_err()
            .to_string()
            .contains("fewer than two")
    );
    let apart = bd_rate(&curve(&[(2.0, 1.0), (1.0, 2.0)]), &curve(&[(2.0, 3.0), (1.0, 4.0)]), None);
    assert!(apart.unwrap_err().to_string().contains("no range"));
}
