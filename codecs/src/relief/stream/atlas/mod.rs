//! The atlas, which the decoder derives from each fresh base, so that no texture coordinates are sent.
//!
//! the base's triangles → charts → subdivided and relaxed → packed into the group's image
//!
//! It takes only the basic operations and square roots, which round alike on every CPU.

mod chart;
mod flatten;
mod landmarks;
mod merging;
mod packing;

use meshbench_mesh::{Atlas, Image, MAX_IMAGE_SIDE, Texture, Vec3};

use super::surface::Hierarchy;
use crate::error::{Result, ensure};
use crate::tools::bytes::Reader;
use crate::{Part, Payload};
use chart::Chart;
use landmarks::{Landmarks, move_home};
use packing::Sheet;

/// The diagonal of a chart's box is at most this share of the image's width.
const LONGEST_CHART: f64 = 0.9;

/// What a group's stream says of its image.
#[derive(Clone)]
pub(crate) struct Canvas {
    /// The texels to a step along the surface.
    pub density: f32,
    pub size: [usize; 2],
    /// Whether the charts of a fresh base follow those of the frame before.
    pub follows: bool,
    /// For each frame, whether it has a texture.
    pub is_textured: Vec<bool>,
}

impl Canvas {
    pub fn write(&self, payload: &mut Payload) {
        payload.put_float(self.density);
        self.size.into_iter().for_each(|side| payload.put_count(side));
        payload.put_count(self.follows.into());
        let packed = |flags: &[bool]| flags.iter().rfold(0, |byte, &it| byte << 1 | u8::from(it));
        payload.put(Part::Side, &self.is_textured.chunks(8).map(packed).collect::<Vec<_>>());
    }

    pub fn read(bytes: &[u8], frames: usize) -> Result<Self> {
        let mut reader = Reader::new(bytes);
        let density = reader.float()?;
        let size = [reader.count(MAX_IMAGE_SIDE)?, reader.count(MAX_IMAGE_SIDE)?];
        ensure(density > 0.0 && size[0] * size[1] > 0, "its atlas has no size")?;
        let follows = reader.count(1)? == 1;
        let flags = reader.take(frames.div_ceil(8))?;
        let is_textured = (0..frames).map(|at| flags[at / 8] >> (at % 8) & 1 == 1).collect();
        Ok(Self { density, size, follows, is_textured })
    }
}

/// One layer's charts, in texels.
#[derive(Default)]
pub(super) struct Charts(Vec<Chart>);

impl Charts {
    /// Of a fresh frame, with the largest first. They follow the last frame's, if there is one. Each frame comes
    /// with its finest vertices.
    pub fn of(
        (hierarchy, points): (&Hierarchy, &[Vec3]),
        last: Option<(&Charts, &Hierarchy, &[Vec3])>,
        canvas: &Canvas,
    ) -> Self {
        let base = &hierarchy.levels[0].triangles;
        let density = f64::from(canvas.density);
        let landmarks = match last.filter(|_| canvas.follows) {
            Some((charts, hierarchy, points)) => {
                Landmarks::of(&charts.0, hierarchy, points, density)
            }
            None => Landmarks::default(),
        };
        let longest = LONGEST_CHART * canvas.size[0] as f64 / density;
        let origins: Vec<_> = base.iter().map(|&it| landmarks.origin_of(it, points)).collect();
        let origin_of = |triangle: usize| origins[triangle].map(|(chart, _)| chart);
        let mut charts = merging::charts_of(base, points, longest, origin_of);
        for chart in &mut charts {
            let home = move_home(chart, &origins);
            chart.has_home = home.is_some();
            chart.refine(hierarchy, points, |triangle, near| {
                landmarks.anchor(home?, triangle, points, near)
            });
            chart.places.iter_mut().for_each(|place| *place *= density);
        }
        charts.sort_by_cached_key(|chart| {
            let [low, high] = chart.bounds();
            std::cmp::Reverse((high - low).norm() as u64)
        });
        Self(charts)
    }

    /// For the triangle that stands for a frame without extent.
    pub fn of_point() -> Self {
        let places = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(Into::into).into();
        Self(vec![Chart { triangles: vec![0], corners: vec![[0, 1, 2]], places, has_home: false }])
    }
}

/// The atlas of a frame with these layers, with a blank image, and the height that it takes.
/// `None` if the charts do not fit.
pub(super) fn packed(layers: Vec<&mut Charts>, canvas: &Canvas) -> Option<(Atlas, usize)> {
    let [width, height] = canvas.size.map(|side| side as f64);
    let mut sheet = Sheet::new(canvas.size);
    let mut coordinates = Vec::new();
    let mut corners = Vec::new();
    for Charts(charts) in layers {
        let first = corners.len();
        let count: usize = charts.iter().map(|chart| chart.triangles.len()).sum();
        corners.resize(first + count, [0; 3]);
        sheet.place(charts)?;
        for chart in charts {
            for (&triangle, own) in chart.triangles.iter().zip(&chart.corners) {
                corners[first + triangle as usize] = own.map(|at| at + coordinates.len() as u32);
            }
            let in_image = |place: &flatten::Place| [place.x / width, 1.0 - place.y / height];
            coordinates.extend(chart.places.iter().map(|it| in_image(it).map(|at| at as f32)));
        }
    }
    let blank = vec![Texture::from(Image::plain([0; 3]))];
    Some((Atlas::new(coordinates, corners, Vec::new(), blank).ok()?, sheet.height()))
}
