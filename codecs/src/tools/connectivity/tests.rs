use fastrand::Rng;
use meshbench_mesh::same_triangles;

use super::*;

/// Checks the round trip and gives the bytes.
fn round_trip(vertices: u32, triangles: &[Triangle]) -> Vec<u8> {
    let mesh = Mesh::new(vec![[0.0; 3]; vertices as usize], triangles.to_vec()).unwrap();
    let mut channel = Encoder::default();
    let (expected, originals) = encode(&mut channel, &mesh).unwrap();
    let bytes = channel.finish();
    let decoded = decode(&bytes).unwrap();
    assert_eq!(decoded, expected);
    assert!(same_triangles(decoded.renumbered(&originals).unwrap().triangles(), triangles));
    bytes
}

fn torus(side: u32, mut flips: impl FnMut() -> bool) -> Vec<Triangle> {
    let at = |x: u32, y: u32| x % side + y % side * side;
    let cell = |index: u32| {
        let (x, y) = (index % side, index / side);
        let [a, b, c, d] = [at(x, y), at(x + 1, y), at(x + 1, y + 1), at(x, y + 1)];
        if flips() { [[a, b, d], [b, c, d]] } else { [[a, b, c], [a, c, d]] }
    };
    (0..side * side).flat_map(cell).collect()
}

#[test]
fn random_soups_are_lossless() {
    for seed in 0..3000 {
        let mut rng = Rng::with_seed(seed);
        let vertices = rng.u32(1..14);
        let triangles: Vec<Triangle> =
            (0..rng.u32(..60)).map(|_| [(); 3].map(|()| rng.u32(..vertices))).collect();
        round_trip(vertices, &triangles);
    }
}

#[test]
fn tori_with_holes_pinches_and_flipped_triangles_are_lossless() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let side = rng.u32(2..30);
        let mut triangles = torus(side, || rng.bool());
        let damage = rng.f64().powi(4);
        triangles.retain(|_| rng.f64() >= damage / 2.0);
        for triangle in &mut triangles {
            match (rng.f64() < damage / 4.0, rng.bool()) {
                (true, true) => triangle.reverse(),
                (true, false) => triangle[0] = rng.u32(..side * side),
                _ => {}
            }
        }
        rng.shuffle(&mut triangles);
        round_trip(side * side + rng.u32(..3), &triangles);
    }
}

#[test]
fn a_regular_torus_and_a_huge_fan_are_almost_free() {
    assert!(round_trip(10_000, &torus(100, || false)).len() < 100);
    let fan: Vec<Triangle> = (1..50_000).map(|rim| [0, rim, rim + 1]).collect();
    assert!(round_trip(50_001, &fan).len() < 100);
}

#[test]
fn damaged_bytes_never_panic() {
    let mut rng = Rng::with_seed(5);
    let bytes = round_trip(145, &torus(12, || rng.bool())[9..]);
    let mut refused = 0;
    for _ in 0..5000 {
        let mut damaged = bytes[..rng.usize(bytes.len() / 2..=bytes.len())].to_vec();
        let at = rng.usize(..damaged.len());
        damaged[at] ^= 1 << rng.u8(..8);
        refused += usize::from(decode(&damaged).is_err());
    }
    assert!(refused > 4000, "{refused}");
}
