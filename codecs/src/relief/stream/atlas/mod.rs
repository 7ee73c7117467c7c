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
use packing::Page;

/// The diagonal of a chart's box is at most this share of the image's width.
const LONGEST_CHART: f64 = 0.9;

/// A base is cut whole again once patches have added this share of its triangles.
const MOST_ADDED: f64 = 0.5;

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

/// One sheet's charts, in texels.
#[derive(Default)]
pub(super) struct Charts {
    all: Vec<Chart>,
    /// The base's triangles that patches have added since it was last cut whole.
    added: usize,
    /// Whether the decoded triangles have their second and third corners swapped.
    pub is_reversed: bool,
}

impl Charts {
    /// After a patch, whose base starts with the `kept` triangles of the last one. Those stay where they are, and
    /// the new ones get charts of their own. `None` once that would leave too many scraps.
    pub fn patched(
        &self,
        kept: &[usize],
        frame: (&Hierarchy, &[Vec3]),
        canvas: &Canvas,
    ) -> Option<Self> {
        let (count, shift) = (frame.0.marks.len(), 2 * frame.0.depth());
        let added = self.added + count - kept.len();
        if added as f64 > MOST_ADDED * count as f64 {
            return None;
        }
        let renumbered = |triangle: u32| {
            let parent = kept.binary_search(&(triangle as usize >> shift)).ok()? as u32;
            Some(parent << shift | triangle & ((1 << shift) - 1))
        };
        let mut all = Vec::new();
        for chart in &self.all {
            let own = chart.triangles.iter().zip(&chart.corners);
            let (triangles, corners): (Vec<_>, _) =
                own.filter_map(|(&at, &corners)| Some((renumbered(at)?, corners))).unzip();
            if !triangles.is_empty() {
                all.push(Chart { triangles, corners, places: chart.places.clone(), ..*chart });
            }
        }
        all.extend(cut(frame, kept.len(), &Landmarks::default(), canvas));
        Some(Self { all, added, ..*self })
    }

    /// Of a whole base. They follow the last frame's, if there is one. Each frame comes with its finest vertices.
    pub fn of(
        frame: (&Hierarchy, &[Vec3]),
        last: Option<(&Charts, &Hierarchy, &[Vec3])>,
        canvas: &Canvas,
    ) -> Self {
        let density = f64::from(canvas.density);
        let landmarks = match last.filter(|_| canvas.follows) {
            Some((charts, hierarchy, points)) => {
                Landmarks::of(&charts.all, hierarchy, points, density)
            }
            None => Landmarks::default(),
        };
        Self { all: cut(frame, 0, &landmarks, canvas), added: 0, is_reversed: false }
    }

    /// For the triangle that stands for a frame without extent.
    pub fn of_point() -> Self {
        let places = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(Into::into).into();
        let chart = Chart { triangles: vec![0], corners: vec![[0, 1, 2]], places, has_home: false };
        Self { all: vec![chart], added: 0, is_reversed: false }
    }
}

/// The charts of a base's triangles from the `first` on, with the largest first.
fn cut(
    (hierarchy, points): (&Hierarchy, &[Vec3]),
    first: usize,
    landmarks: &Landmarks,
    canvas: &Canvas,
) -> Vec<Chart> {
    let base = &hierarchy.levels[0].triangles[first..];
    let density = f64::from(canvas.density);
    let longest = LONGEST_CHART * canvas.size[0] as f64 / density;
    let origins: Vec<_> = base.iter().map(|&it| landmarks.origin_of(it, points)).collect();
    let origin_of = |triangle: usize| origins[triangle].map(|(chart, _)| chart);
    let mut charts = merging::charts_of(base, points, longest, origin_of);
    for chart in &mut charts {
        let home = move_home(chart, &origins);
        chart.has_home = home.is_some();
        chart.triangles.iter_mut().for_each(|triangle| *triangle += first as u32);
        chart.refine(hierarchy, points, |triangle, near| {
            landmarks.anchor(home?, triangle, points, near)
        });
        chart.places.iter_mut().for_each(|place| *place *= density);
    }
    charts.sort_by_cached_key(|chart| {
        let [low, high] = chart.bounds();
        std::cmp::Reverse((high - low).norm() as u64)
    });
    charts
}

/// The atlas of a frame with these sheets, with a blank image, and the height that it takes.
/// `None` if the charts do not fit.
pub(super) fn packed(sheets: Vec<&mut Charts>, canvas: &Canvas) -> Option<(Atlas, usize)> {
    let [width, height] = canvas.size.map(|side| side as f64);
    let mut page = Page::new(canvas.size);
    let mut coordinates = Vec::new();
    let mut corners = Vec::new();
    for Charts { all: charts, is_reversed, .. } in sheets {
        let first = corners.len();
        let count: usize = charts.iter().map(|chart| chart.triangles.len()).sum();
        corners.resize(first + count, [0; 3]);
        page.place(charts)?;
        for chart in charts {
            for (&triangle, &[a, b, c]) in chart.triangles.iter().zip(&chart.corners) {
                let own = if *is_reversed { [a, c, b] } else { [a, b, c] };
                corners[first + triangle as usize] = own.map(|at| at + coordinates.len() as u32);
            }
            let in_image = |place: &flatten::Place| [place.x / width, 1.0 - place.y / height];
            coordinates.extend(chart.places.iter().map(|it| in_image(it).map(|at| at as f32)));
        }
    }
    let blank = vec![Texture::from(Image::plain([0; 3]))];
    Some((Atlas::new(coordinates, corners, Vec::new(), blank).ok()?, page.height()))
}
