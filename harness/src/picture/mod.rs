//! Pictures of meshes. A job stores brightness and error apart, and a report colours them later.

mod camera;
pub(crate) mod print;
mod textured;

use anyhow::{Context, Result};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use meshbench_mesh::{Mesh, Point, UpAxis, Vec3};
use meshbench_metrics::vertex_distances;
use resvg::tiny_skia::{IntSize, Pixmap};

use crate::saved::{View, ViewKind};
pub(crate) use camera::view_directions;
use camera::{Camera, HEIGHT, WIDTH};

/// A stored error of 255 is the whole diagonal, and each decade below it takes this many levels.
const LEVELS_PER_DECADE: f64 = 32.0;

/// The colours span two and a half decades.
const LEVELS_SHOWN: u8 = 80;

/// The stored levels for an error of 1 in luma, and the errors at the ends of its scale.
const LEVELS_A_LUMA: f64 = 4.0;
pub(crate) const LUMA_SCALE: [f64; 2] = [0.5, 50.0];

/// A face shows (brightness + this)/(255 + this) of its colour, so the darkest keeps over a third.
const AMBIENT: u32 = 60;

/// The stored errors up to this percentile are on the scale.
const PERCENTILE_ON_SCALE: usize = 99;
const BAR_HEIGHT: usize = 24;

/// Where a PNG file has its width and its height.
const PNG_SIZE_AT: std::ops::Range<usize> = 16..24;

/// Each channel of a cluster's colour steps by a prime of its own, round and round from this level up.
const CLUSTER_STRIDES: [u32; 3] = [67, 149, 211];
const DARKEST_CLUSTER: u8 = 60;

/// From dark blue to yellow with rising lightness, after viridis; `share` runs from 0 to 1.
pub(crate) fn error_colour(share: f64) -> [u8; 3] {
    const STOPS: [[f64; 3]; 5] = [
        [68.0, 40.0, 120.0],
        [52.0, 97.0, 141.0],
        [33.0, 150.0, 140.0],
        [105.0, 204.0, 91.0],
        [253.0, 231.0, 37.0],
    ];
    let place = share.clamp(0.0, 1.0) * 4.0;
    let stop = (place as usize).min(3);
    Vec3::from(STOPS[stop])
        .lerp(&STOPS[stop + 1].into(), place - stop as f64)
        .map(|channel| channel as u8)
        .into()
}

/// The colour of a mesh that shows no error.
const PLAIN: [u8; 3] = [215; 3];

/// A brightness of 0 is the white background.
fn shaded(brightness: u8, colour: [u8; 3]) -> [u8; 3] {
    match brightness {
        0 => [255; 3],
        _ => colour.map(|channel| {
            (u32::from(channel) * (u32::from(brightness) + AMBIENT) / (255 + AMBIENT)) as u8
        }),
    }
}

fn cluster_colour(label: u8) -> [u8; 3] {
    let levels = u32::from(u8::MAX - DARKEST_CLUSTER) + 1;
    CLUSTER_STRIDES.map(|stride| DARKEST_CLUSTER + ((u32::from(label) + 1) * stride % levels) as u8)
}

fn to_png(width: usize, height: usize, pixels: impl Iterator<Item = [u8; 3]>) -> Result<Vec<u8>> {
    let data = pixels.flat_map(|[red, green, blue]| [red, green, blue, 255]).collect();
    let pixmap =
        IntSize::from_wh(width as u32, height as u32).and_then(|size| Pixmap::from_vec(data, size));
    Ok(pixmap.context("a picture has the wrong size")?.encode_png()?)
}

fn view(kind: ViewKind, frame: usize, pixels: impl Iterator<Item = [u8; 3]>) -> Option<View> {
    Some(View { kind, frame, image: BASE64_STANDARD.encode(to_png(WIDTH, HEIGHT, pixels).ok()?) })
}

/// A decoded frame with its distances to the original, as shares of the sequence's diagonal.
pub(crate) fn error_view(
    original: &Mesh,
    decoded: &Mesh,
    frame: usize,
    diagonal: f64,
    up: Option<UpAxis>,
) -> Option<View> {
    let distances = vertex_distances(decoded, original).ok()?;
    let camera = Camera::framing(original, up);
    let level = |triangle: [u32; 3], weights: Vec3| {
        let corners = Vec3::from(triangle.map(|vertex| distances[vertex as usize]));
        (255.0 + LEVELS_PER_DECADE * (weights.dot(&corners) / diagonal).log10()) as u8 | 1
    };
    let pixels = camera.render(decoded, level).into_iter().zip(camera.render(original, |_, _| 0));
    let layers = pixels.map(|([brightness, level], [original, _])| [brightness, level, original]);
    view(ViewKind::Error, frame, layers)
}

/// Both frames in their own colours, and the error of the decoded one's luma. `None` unless both have colours.
pub(crate) fn textured_views(
    original: &Mesh,
    decoded: &Mesh,
    frame: usize,
    up: Option<UpAxis>,
) -> Option<[View; 3]> {
    let [first, second] = textured::render([original, decoded], up)?;
    let errors = first
        .luma_errors(&second)
        .map(|(brightness, error)| [brightness, (LEVELS_A_LUMA * error).round() as u8, 0]);
    Some([
        view(ViewKind::OriginalTexture, frame, first.colours())?,
        view(ViewKind::DecodedTexture, frame, second.colours())?,
        view(ViewKind::ColourError, frame, errors)?,
    ])
}

pub(crate) fn cluster_view(mesh: &Mesh, labels: &[u32], up: Option<UpAxis>) -> Option<View> {
    let nearest_corner = |triangle: [u32; 3], weights: Vec3| {
        labels.get(triangle[weights.imax()] as usize).map_or(0, |&label| label as u8)
    };
    view(
        ViewKind::Clusters,
        0,
        Camera::framing(mesh, up)
            .render(mesh, nearest_corner)
            .into_iter()
            .map(|[brightness, label]| [brightness, label, 0]),
    )
}

/// A group's last frame over its key frame, as it is and once compensated. `mesh` has their triangles.
pub(crate) fn compensation_views(
    mesh: &Mesh,
    frame: usize,
    [key, last, compensated]: &[Vec<Point>; 3],
    up: Option<UpAxis>,
) -> Option<[View; 2]> {
    let count = key.len() as u32;
    let second = mesh.triangles().iter().map(|triangle| triangle.map(|vertex| vertex + count));
    let triangles: Vec<_> = mesh.triangles().iter().copied().chain(second).collect();
    let over_key = |pose: &[Point]| Mesh::new([key, pose].concat(), triangles.clone()).ok();
    let (before, after) = (over_key(last)?, over_key(compensated)?);
    let camera = Camera::framing(&before, up);
    let overlay = |kind: ViewKind, both: &Mesh| {
        let pixels = camera.render(both, |triangle, _| u8::from(triangle[0] >= count));
        view(kind, frame, pixels.into_iter().map(|[brightness, pose]| [brightness, pose, 0]))
    };
    Some([overlay(ViewKind::Uncompensated, &before)?, overlay(ViewKind::Compensated, &after)?])
}

/// The stored error level that gets the last colour.
#[derive(Clone, Copy)]
pub(crate) struct Scale(u8);

impl Scale {
    /// The errors at its two ends, as shares of the diagonal.
    pub fn shares(self) -> [f64; 2] {
        [self.0 - LEVELS_SHOWN, self.0]
            .map(|level| 10f64.powf((f64::from(level) - 255.0) / LEVELS_PER_DECADE))
    }
}

/// Ends at the 99th percentile of what is seen, so that a stray vertex does not darken the rest.
pub(crate) fn shared_scale<'a>(all: impl Iterator<Item = &'a Layers>) -> Scale {
    let mut levels: Vec<u8> = all
        .flat_map(|layers| &layers.0)
        .filter(|pixel| pixel[0] > 0)
        .map(|pixel| pixel[1])
        .collect();
    levels.sort_unstable();
    Scale(
        levels
            .get(levels.len() * PERCENTILE_ON_SCALE / 100)
            .copied()
            .unwrap_or(0)
            .max(LEVELS_SHOWN),
    )
}

pub(crate) fn colour_bar() -> Result<Vec<u8>> {
    to_png(
        WIDTH,
        BAR_HEIGHT,
        (0..WIDTH * BAR_HEIGHT).map(|pixel| error_colour((pixel % WIDTH) as f64 / WIDTH as f64)),
    )
}

/// A stored view: each pixel's brightness, its error level, cluster or pose, and the original's brightness.
pub(crate) struct Layers(Vec<[u8; 3]>);

impl Layers {
    pub fn decode(view: &View) -> Result<Self> {
        let png = BASE64_STANDARD.decode(&view.image).ok();
        // The size is checked in the header, before anything is allocated for it.
        let size = [WIDTH as u32, HEIGHT as u32].map(u32::to_be_bytes);
        let pixmap = png
            .filter(|png| png.get(PNG_SIZE_AT) == Some(size.as_flattened()))
            .and_then(|png| Pixmap::decode_png(&png).ok());
        let pixmap = pixmap.context(
            "views.csv holds a damaged picture; delete the file to go on without pictures",
        )?;
        Ok(Self(
            pixmap
                .pixels()
                .iter()
                .map(|pixel| [pixel.red(), pixel.green(), pixel.blue()])
                .collect(),
        ))
    }

    fn painted(&self, paint: impl Fn([u8; 3]) -> (u8, [u8; 3])) -> Result<Vec<u8>> {
        let pixels = self.0.iter().map(|&pixel| paint(pixel));
        to_png(WIDTH, HEIGHT, pixels.map(|(brightness, colour)| shaded(brightness, colour)))
    }

    pub fn original(&self) -> Result<Vec<u8>> {
        self.painted(|[_, _, brightness]| (brightness, PLAIN))
    }

    pub fn decoded(&self) -> Result<Vec<u8>> {
        self.painted(|[brightness, ..]| (brightness, PLAIN))
    }

    /// The key frame is yellow and the other red, as in the paper that has this picture.
    pub fn by_pose(&self) -> Result<Vec<u8>> {
        let colours = [[250, 215, 50], [215, 40, 40]];
        self.painted(|[brightness, pose, _]| (brightness, colours[usize::from(pose > 0)]))
    }

    pub fn by_error(&self, Scale(top): Scale) -> Result<Vec<u8>> {
        self.painted(|[brightness, level, _]| {
            (
                brightness,
                error_colour(1.0 - (f64::from(top) - f64::from(level)) / f64::from(LEVELS_SHOWN)),
            )
        })
    }

    /// For a view that holds colours.
    pub fn as_stored(&self) -> Result<Vec<u8>> {
        to_png(WIDTH, HEIGHT, self.0.iter().copied())
    }

    pub fn by_luma_error(&self) -> Result<Vec<u8>> {
        let [low, high] = LUMA_SCALE;
        self.painted(|[brightness, level, _]| {
            let error = f64::from(level) / LEVELS_A_LUMA;
            (brightness, error_colour((error / low).ln() / (high / low).ln()))
        })
    }

    pub fn by_cluster(&self) -> Result<Vec<u8>> {
        self.painted(|[brightness, label, _]| (brightness, cluster_colour(label)))
    }
}
