//! A page of PDF from a drawing's SVG, with its pictures laid over it.

use std::collections::HashMap;
use std::io::Write;

use anyhow::{Result, anyhow};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref};
use resvg::usvg;

use super::element::Placed;

/// The page has this size in points, and the pictures' places are in pixels of so many points.
pub(super) fn page(
    tree: &usvg::Tree,
    [width, height]: [f32; 2],
    pictures: &[Placed],
    points_per_pixel: f32,
) -> Result<Vec<u8>> {
    let mut next = Ref::new(1);
    let [catalogue, pages, page, contents] = [(); 4].map(|()| next.bump());
    let (chunk, root) =
        svg2pdf::to_chunk(tree, Default::default()).map_err(|error| anyhow!("{error}"))?;
    let mut numbers = HashMap::new();
    let chunk = chunk.renumber(|old| *numbers.entry(old).or_insert_with(|| next.bump()));

    let mut pdf = Pdf::new();
    // pdfLaTeX warns of any version above 1.5, and a figure uses nothing newer.
    pdf.set_version(1, 5);
    pdf.extend(&chunk);
    // Each object is a unit square, with its left, bottom, width and height on the page.
    let mut objects = vec![(numbers[&root], [0.0, 0.0, width, height])];
    for Placed { corner, size, bitmap } in pictures {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(bitmap.pixels.as_flattened())?;
        let (number, samples) = (next.bump(), encoder.finish()?);
        let mut image = pdf.image_xobject(number, &samples);
        image.filter(Filter::FlateDecode);
        image.width(bitmap.size[0] as i32).height(bitmap.size[1] as i32).bits_per_component(8);
        image.color_space().device_rgb();
        image.finish();
        let [left, top, across, down] =
            [corner[0], corner[1], size[0], size[1]].map(|pixels| pixels as f32 * points_per_pixel);
        objects.push((number, [left, height - top - down, across, down]));
    }

    let names: Vec<String> = (0..objects.len()).map(|index| format!("X{index}")).collect();
    let mut content = Content::new();
    for (name, &(_, [left, bottom, across, up])) in names.iter().zip(&objects) {
        content.save_state().transform([across, 0.0, 0.0, up, left, bottom]);
        content.x_object(Name(name.as_bytes())).restore_state();
    }
    pdf.stream(contents, &content.finish());
    pdf.catalog(catalogue).pages(pages);
    pdf.pages(pages).kids([page]).count(1);
    let mut sheet = pdf.page(page);
    sheet.media_box(Rect::new(0.0, 0.0, width, height)).parent(pages).contents(contents);
    let named =
        names.iter().zip(&objects).map(|(name, (number, _))| (Name(name.as_bytes()), *number));
    sheet.resources().x_objects().pairs(named);
    sheet.finish();
    Ok(pdf.finish())
}
