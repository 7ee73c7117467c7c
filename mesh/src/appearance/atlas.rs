//! Texture coordinates with their images.

use std::sync::Arc;

use super::texture::Texture;
use crate::FrameError;

/// The most images that a frame may have.
pub const MAX_IMAGES: usize = 4096;

/// Where each triangle lies in an image. Cloning shares the data.
///
/// Each corner has an index of its own into the coordinates, so a seam splits no vertex. A coordinate (u, v) runs
/// from (0, 0) at an image's bottom left to (1, 1) at its top right.
#[derive(Debug, Clone, PartialEq)]
pub struct Atlas {
    layout: Arc<Layout>,
    images: Vec<Texture>,
}

#[derive(Debug, PartialEq)]
struct Layout {
    coordinates: Vec<[f32; 2]>,
    corners: Vec<[u32; 3]>,
    /// Empty if all use the first.
    image_indices: Vec<u16>,
    /// One more than the highest of them.
    images_needed: usize,
}

impl Atlas {
    /// `corners` has three indices into `coordinates` for each triangle. `image_indices` has each triangle's place
    /// among `images`, and may be empty if all use the first.
    pub fn new(
        coordinates: Vec<[f32; 2]>,
        corners: Vec<[u32; 3]>,
        mut image_indices: Vec<u16>,
        images: Vec<Texture>,
    ) -> Result<Self, FrameError> {
        let count = coordinates.len();
        let is_finite = |pair: &[f32; 2]| pair[0].is_finite() && pair[1].is_finite();
        if let Some(index) = coordinates.iter().position(|pair| !is_finite(pair)) {
            return Err(FrameError::new(format!("texture coordinate {index} is NaN or infinite")));
        }
        if let Some(index) = corners.as_flattened().iter().find(|&&index| index as usize >= count) {
            return Err(FrameError::new(format!(
                "a triangle uses texture coordinate {index}, but there are only {count}"
            )));
        }
        if ![0, corners.len()].contains(&image_indices.len()) {
            return Err(FrameError::new(format!(
                "{} indices of images were given for {} triangles",
                image_indices.len(),
                corners.len()
            )));
        }
        let images_needed = usize::from(image_indices.iter().copied().max().unwrap_or(0)) + 1;
        if images_needed == 1 {
            image_indices = Vec::new();
        }
        let layout = Arc::new(Layout { coordinates, corners, image_indices, images_needed });
        Self { layout, images: Vec::new() }.with_images(images)
    }

    /// The same coordinates with other images.
    pub fn with_images(&self, images: Vec<Texture>) -> Result<Self, FrameError> {
        let (count, needed) = (images.len(), self.layout.images_needed);
        if count < needed {
            let index = needed - 1;
            let cause = format!("a triangle uses image {index}, but there are only {count}");
            return Err(FrameError::new(cause));
        }
        if count > MAX_IMAGES {
            return Err(FrameError::new(format!("a frame may have at most {MAX_IMAGES} images")));
        }
        Ok(Self { layout: Arc::clone(&self.layout), images })
    }

    /// Each (u, v).
    pub fn coordinates(&self) -> &[[f32; 2]] {
        &self.layout.coordinates
    }

    /// For each triangle, its corners' indices into the coordinates.
    pub fn corners(&self) -> &[[u32; 3]] {
        &self.layout.corners
    }

    /// The images, some of which no triangle may use.
    pub fn images(&self) -> &[Texture] {
        &self.images
    }

    /// A triangle's place among the images.
    #[inline]
    pub fn image_of(&self, triangle: usize) -> usize {
        self.layout.image_indices.get(triangle).map_or(0, |&index| index.into())
    }

    /// The coordinates of a triangle's corners.
    #[inline]
    pub fn coordinates_of(&self, triangle: usize) -> [[f32; 2]; 3] {
        self.layout.corners[triangle].map(|index| self.layout.coordinates[index as usize])
    }

    /// Whether both have the very same coordinates and indices, whatever their images are.
    #[doc(hidden)]
    pub fn has_layout_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.layout, &other.layout) || self.layout == other.layout
    }

    /// For other triangles. Each is one of these, which starts at the given one of its corners.
    #[doc(hidden)]
    pub fn picked(&self, picks: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut corners = Vec::new();
        let mut image_indices = Vec::new();
        for (triangle, first_corner) in picks {
            let mut turned = self.layout.corners[triangle];
            turned.rotate_left(first_corner);
            corners.push(turned);
            image_indices.extend(self.layout.image_indices.get(triangle));
        }
        let coordinates = self.layout.coordinates.clone();
        let layout = Layout { coordinates, corners, image_indices, ..*self.layout };
        Self { layout: Arc::new(layout), images: self.images.clone() }
    }

    /// What it keeps in memory that `other` does not.
    pub(crate) fn bytes_beside(&self, other: Option<&Self>) -> u64 {
        let Layout { coordinates, corners, image_indices, .. } = &*self.layout;
        let mut bytes = 0;
        if !other.is_some_and(|other| self.has_layout_of(other)) {
            bytes += size_of_val(&coordinates[..]) + size_of_val(&corners[..]);
            bytes += size_of_val(&image_indices[..]);
        }
        let is_shared = |place: usize| {
            let known = other.and_then(|other| other.images.get(place));
            known.is_some_and(|known| known.is_clone_of(&self.images[place]))
        };
        let own = (0..self.images.len()).filter(|&place| !is_shared(place));
        bytes as u64 + own.map(|place| self.images[place].held_bytes()).sum::<u64>()
    }

    pub(crate) fn share_layout_with(&mut self, other: &Self) {
        if self.has_layout_of(other) {
            self.layout = Arc::clone(&other.layout);
        }
    }
}
