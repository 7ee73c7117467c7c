//! The colour and image metrics against their definitions, worked out sample by sample and pixel by pixel.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use fastrand::Rng;
use meshbench_mesh::{Atlas, Image, Mesh, Sequence, Texture, Vec3, narrow};
use meshbench_metrics::{Column, Measurement, Metric, Settings, measure};
use proptest::prelude::any;

use crate::seeded::for_all;

/// So long that the grid has only some thousand lines on a mesh.
const PEAK: f64 = 40.0;

/// A few triangles anywhere, with vertex colours or with noisy images that their coordinates overshoot.
fn soup(rng: &mut Rng, positions: Vec<[f32; 3]>) -> Mesh {
    let count = positions.len() as u32;
    let triangles: Vec<[u32; 3]> =
        (0..count / 3).map(|at| [3 * at, 3 * at + 1, 3 * at + 2]).collect();
    let mesh = Mesh::new(positions, triangles.clone()).unwrap();
    let noise =
        |rng: &mut Rng, count: usize| (0..count).map(|_| [(); 3].map(|()| rng.u8(..))).collect();
    let image_count = rng.u16(0..3);
    if image_count == 0 {
        return mesh.with_colours(noise(rng, count as usize)).unwrap();
    }
    let image = |_| {
        let size = [rng.usize(1..9), rng.usize(1..9)];
        Texture::from(Image::new(size, noise(rng, size[0] * size[1])).unwrap())
    };
    let images = (0..image_count).map(image).collect();
    let coordinates = (0..count).map(|_| [(); 2].map(|()| 1.4 * rng.f32() - 0.2)).collect();
    let indices = triangles.iter().map(|_| rng.u16(..image_count)).collect();
    mesh.with_atlas(Atlas::new(coordinates, triangles, indices, images).unwrap()).unwrap()
}

fn pair(seed: u64) -> [Mesh; 2] {
    let mut rng = Rng::with_seed(seed);
    let points: Vec<[f32; 3]> =
        (0..3 * rng.usize(2..5)).map(|_| [(); 3].map(|()| rng.f32())).collect();
    let moved = points.iter().map(|point| point.map(|it| it + 0.05 * rng.f32())).collect();
    [soup(&mut rng, points), soup(&mut rng, moved)]
}

fn measured([a, b]: &[Mesh; 2], metric: Metric) -> Measurement {
    let mut settings = Settings::of(&[metric]);
    settings.peak = Some(PEAK);
    let [a, b] = [a, b].map(|mesh| Sequence::from_iter([mesh.clone()]));
    measure(&a, &b, &settings).unwrap()
}

fn colour_at(mesh: &Mesh, triangle: usize, weights: [f64; 3]) -> Vec3 {
    let of = |colour: [u8; 3]| Vec3::from(colour.map(f64::from));
    let Some(atlas) = mesh.atlas() else {
        let corner =
            |at: usize| of(mesh.colours().unwrap()[mesh.triangles()[triangle][at] as usize]);
        return (0..3).map(|at| corner(at) * weights[at]).sum::<Vec3>().map(f64::round);
    };
    let image = atlas.images()[atlas.image_of(triangle)].image().unwrap();
    let [width, height] = image.size();
    let coordinates = atlas.coordinates_of(triangle);
    let along =
        |axis: usize| (0..3).map(|at| weights[at] * f64::from(coordinates[at][axis])).sum::<f64>();
    let (x, y) = (along(0) * width as f64 - 0.5, along(1) * height as f64 - 0.5);
    let mut colour = Vec3::zeros();
    for (column, row) in [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)] {
        let (column, row) = (x.floor() + column, y.floor() + row);
        let from_top = height - 1 - (row as usize).min(height - 1);
        let texel = image.texels()[from_top * width + (column as usize).min(width - 1)];
        colour += of(texel) * (1.0 - (x - column).abs()) * (1.0 - (y - row).abs());
    }
    colour.map(f64::round)
}

fn squared_yuv(difference: Vec3) -> Vec3 {
    let rows = [[0.2126, 0.7152, 0.0722], [-0.1146, -0.3854, 0.5], [0.5, -0.4542, -0.0458]];
    Vec3::from(rows.map(|row| Vec3::from(row).dot(&difference).powi(2)))
}

fn psnr(peak: f64, squared_error: f64) -> f64 {
    10.0 * (peak * peak / squared_error).log10()
}

/// Each whole place of a plane that a triangle covers, with its corners' weights there.
fn covered(corners: [[f64; 2]; 3], mut visit: impl FnMut([i64; 2], [f64; 3])) {
    let span = |axis: usize| {
        let [a, b, c] = corners.map(|corner| corner[axis]);
        a.min(b).min(c).ceil() as i64..=a.max(b).max(c).floor() as i64
    };
    for y in span(1) {
        for x in span(0) {
            let [a, b, c] = corners.map(|corner| [corner[0] - x as f64, corner[1] - y as f64]);
            let areas = [(b, c), (c, a), (a, b)].map(|(p, q)| p[0] * q[1] - p[1] * q[0]);
            let weights = areas.map(|area| area / (areas[0] + areas[1] + areas[2]));
            if weights.iter().all(|&weight| weight >= 0.0) {
                visit([x, y], weights);
            }
        }
    }
}

/// Each sample's position and colour. No two triangles of a soup share a sample.
fn samples(mesh: &Mesh, origin: Vec3) -> Vec<(Vec3, Vec3)> {
    let mut all = Vec::new();
    for triangle in 0..mesh.triangles().len() {
        let corners = mesh.corners(triangle).map(|corner| (corner - origin) * 1023.0 / PEAK);
        let depth = mesh.scaled_normal(triangle).iamax();
        let flat = corners.map(|corner| [corner[(depth + 1) % 3], corner[(depth + 2) % 3]]);
        covered(flat, |_, weights| {
            let point = (0..3).map(|at| corners[at] * weights[at]).sum();
            all.push((point, colour_at(mesh, triangle, weights)));
        });
    }
    all
}

#[test]
fn colour_is_that_of_the_nearest_samples_in_the_worse_direction() {
    for_all(30, any::<u64>(), |seed| {
        let meshes = pair(seed);
        let origin = Vec3::from(meshes[0].bounds().low.map(f64::from));
        let [a, b] = meshes.each_ref().map(|mesh| samples(mesh, origin));
        let mean_error = |from: &[(Vec3, Vec3)], to: &[(Vec3, Vec3)]| {
            let error = |(point, colour): &(Vec3, Vec3)| {
                let by_distance: BTreeMap<u64, Vec3> = to
                    .iter()
                    .map(|(other, its)| ((point - other).norm().to_bits(), *its))
                    .collect();
                squared_yuv(colour - by_distance.first_key_value().unwrap().1)
            };
            from.iter().map(error).sum::<Vec3>() / from.len() as f64
        };
        let worse = mean_error(&a, &b).sup(&mean_error(&b, &a));
        let found = measured(&meshes, Metric::Colour);
        for (channel, column) in [Column::YDb, Column::UDb, Column::VDb].into_iter().enumerate() {
            let (found, expected) = (found.value(column).unwrap(), psnr(255.0, worse[channel]));
            assert!((found - expected).abs() < 0.005, "{column:?}: {found} and {expected}");
        }
    });
}

/// Each pixel's depth, triangle and weights.
fn rendered(
    mesh: &Mesh,
    view: usize,
    centre: Vec3,
    radius: f64,
) -> Vec<Option<(f64, u8, [f32; 3])>> {
    let height = 1.0 - 2.0 * view as f64 / 15.0;
    let (width, angle) = ((1.0 - height * height).sqrt(), view as f64 * PI * (3.0 - 5f64.sqrt()));
    let towards = Vec3::new(width * angle.cos(), height, width * angle.sin());
    let right =
        if view.is_multiple_of(15) { Vec3::z() } else { Vec3::y() }.cross(&towards).normalize();
    let mut pixels = vec![None; 2048 * 2048];
    for triangle in
        (0..mesh.triangles().len()).filter(|&it| mesh.scaled_normal(it).dot(&towards) > 0.0)
    {
        let corners = mesh.corners(triangle).map(|corner| corner - centre);
        let place = |corner: Vec3| {
            [right, towards.cross(&right)].map(|axis| 1024.0 * (1.0 + corner.dot(&axis) / radius))
        };
        covered(corners.map(place), |[x, y], weights| {
            let depth: f64 = (0..3).map(|at| weights[at] * corners[at].dot(&towards)).sum();
            let pixel: &mut Option<(f64, u8, [f32; 3])> = &mut pixels[(2048 * y + x) as usize];
            if pixel.is_none_or(|(nearest, ..)| depth > nearest) {
                *pixel = Some((depth, triangle as u8, narrow(weights.into())));
            }
        });
    }
    pixels
}

#[test]
fn image_is_that_of_sixteen_plain_renderings() {
    for_all(2, any::<u64>(), |seed| {
        let meshes = pair(seed);
        let bounds = meshes[0].bounds().union(meshes[1].bounds());
        let radius = 1.01 * bounds.diagonal() / 2.0;
        let (mut matched, mut unmatched) = (0.0, 0.0);
        let mut depth = 0.0;
        let mut colour = Vec3::zeros();
        for view in 0..16 {
            let [a, b] =
                meshes.each_ref().map(|mesh| rendered(mesh, view, bounds.centre(), radius));
            for pixels in a.into_iter().zip(b) {
                let (Some(a), Some(b)) = pixels else {
                    unmatched += f64::from(pixels.0.is_some() || pixels.1.is_some());
                    continue;
                };
                let [own, other] = [(0, a), (1, b)].map(|(side, (_, triangle, weights))| {
                    colour_at(&meshes[side], triangle.into(), weights.map(f64::from))
                });
                matched += 1.0;
                depth += (a.0 - b.0).powi(2);
                colour += squared_yuv(own - other);
            }
        }
        let found = measured(&meshes, Metric::Image);
        for (column, expected) in [
            (Column::IbsmGeoDb, psnr(3.0 * radius, depth / matched)),
            (Column::IbsmYDb, psnr(255.0, colour.x / matched)),
            (Column::IbsmUDb, psnr(255.0, colour.y / matched)),
            (Column::IbsmVDb, psnr(255.0, colour.z / matched)),
            (Column::IbsmUnmatchedPercent, 100.0 * unmatched / matched),
        ] {
            let found = found.value(column).unwrap();
            assert!((found - expected).abs() < 1e-3, "{column:?}: {found} and {expected}");
        }
    });
}

#[test]
fn a_grey_step_has_its_hand_worked_luma_and_a_bare_copy_has_none() {
    let [mesh, _] = pair(1);
    let grey = |level: u8| mesh.with_colours(vec![[level; 3]; mesh.positions().len()]).unwrap();
    let plain = Atlas::new(
        vec![[0.5; 2]],
        vec![[0; 3]; mesh.triangles().len()],
        Vec::new(),
        vec![Image::plain([151; 3]).into()],
    )
    .unwrap();
    for (metric, luma, chroma) in [
        (Metric::Colour, Column::YDb, Column::UDb),
        (Metric::Image, Column::IbsmYDb, Column::IbsmUDb),
    ] {
        let found = measured(&[grey(100), mesh.with_atlas(plain.clone()).unwrap()], metric);
        // 255 is five times the step of 51.
        assert!((found.value(luma).unwrap() - 13.9794).abs() < 1e-4);
        assert_eq!(found.value(chroma), None);
        let found = measured(&[grey(100), mesh.bare()], metric);
        assert_eq!(found.value(luma), None);
        assert!(found.notes().concat().contains("colours"), "{:?}", found.notes());
    }
}
