//! A finished chart, as SVG, PDF and PNG. None of them needs a font from the system.

pub(crate) mod canvas;
pub(crate) mod element;
pub(crate) mod lettering;
mod pdf;

use std::cell::RefCell;
use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result, bail};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use plotters::coord::Shift;
use plotters::prelude::{DrawingArea, IntoDrawingArea};
use resvg::{tiny_skia, usvg};

use crate::suite::figure::Format;
use crate::table::escape::line;
use canvas::Canvas;
use element::{Element, Placed};
use lettering::{FAMILY, Glyphs};

/// Drawing units in a pixel: plotters rounds every coordinate to a whole unit.
pub(super) const UNIT: i32 = 4;

const NAMESPACE: &str = " xmlns=\"http://www.w3.org/2000/svg\"";

const PNG_PIXELS_PER_PIXEL: f32 = 2.0;

/// Dots an inch: in a PNG that has a size on paper, and in SVG's own pixels.
pub(super) const PRINT_DPI: f32 = 600.0;
const SVG_DPI: f32 = 96.0;

const METRES_AN_INCH: f32 = 0.0254;

#[derive(Clone)]
pub(crate) struct Drawing {
    /// The stem of its files.
    pub name: String,
    /// In pixels.
    size: [i32; 2],
    /// Set if it has a size on paper.
    pub(super) points_per_pixel: Option<f64>,
    elements: Vec<Element>,
    /// Each format lays them over the rest in its own way, which spares the build a decoder for every kind of image.
    pub(super) pictures: Vec<Placed>,
}

impl Drawing {
    pub(super) fn new(
        name: &str,
        size: [i32; 2],
        draw: impl FnOnce(Canvas, &DrawingArea<Canvas, Shift>) -> Result<()>,
    ) -> Result<Self> {
        let elements = RefCell::new(Vec::new());
        let canvas =
            Canvas { size: size.map(|pixels| (pixels * UNIT) as u32).into(), elements: &elements };
        draw(canvas, &canvas.into_drawing_area())?;
        Ok(Self {
            name: name.into(),
            size,
            points_per_pixel: None,
            elements: elements.into_inner(),
            pictures: Vec::new(),
        })
    }

    pub fn to_inline_svg(&self) -> String {
        self.to_svg("", None)
    }

    fn to_svg(&self, namespace: &str, mut glyphs: Option<Glyphs>) -> String {
        let element = |element: &Element| match element {
            Element::Markup(markup) => format!("{markup}\n"),
            Element::Interaction(markup) if namespace.is_empty() => format!("{markup}\n"),
            Element::Interaction(_) => String::new(),
            Element::Label(label) => label.to_svg(glyphs.as_mut()) + "\n",
        };
        let body: String = self.elements.iter().map(element).collect();
        let [right, bottom] = self.size.map(|pixels| pixels * UNIT);
        let [width, height] = self.size.map(|pixels| match self.points_per_pixel {
            Some(points) => format!("{:.2}pt", points * f64::from(pixels)),
            None => pixels.to_string(),
        });
        format!(
            "<svg{namespace} width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {right} {bottom}\" font-family=\"{FAMILY}, sans-serif\" \
             fill=\"#222\" stroke-linejoin=\"round\">\n{}<rect width=\"{right}\" height=\"{bottom}\" fill=\"#fff\"/>\n{body}</svg>\n",
            glyphs.map(|glyphs| glyphs.definitions()).unwrap_or_default()
        )
    }

    /// Each file's extension and contents.
    pub fn exports(&self) -> Result<Vec<(&'static str, Vec<u8>)>> {
        let tree = self.to_tree()?;
        Ok(vec![
            ("svg", self.to_svg_file()?),
            ("pdf", self.to_pdf(&tree)?),
            ("png", self.to_png(&tree)?),
        ])
    }

    pub(super) fn export(&self, format: Format) -> Result<Vec<u8>> {
        match format {
            Format::Svg => self.to_svg_file(),
            Format::Pdf => self.to_pdf(&self.to_tree()?),
            Format::Png => self.to_png(&self.to_tree()?),
            Format::Tex => bail!("this figure cannot be written for pgfplots"),
        }
    }

    /// The texts with a letter that the built-in font lacks.
    pub fn unprintable_texts(&self) -> impl Iterator<Item = &str> {
        self.elements.iter().filter_map(|element| match element {
            Element::Label(label) if !lettering::has_letters_of(&line(&label.text)) => {
                Some(label.text.as_str())
            }
            _ => None,
        })
    }

    fn to_svg_file(&self) -> Result<Vec<u8>> {
        let mut images = String::new();
        for Placed { corner, size, bitmap } in &self.pictures {
            let [x, y, width, height] =
                [corner[0], corner[1], size[0], size[1]].map(|pixels| pixels * UNIT);
            images += &format!(
                "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" href=\"data:image/png;base64,{}\"/>\n",
                BASE64_STANDARD.encode(bitmap.to_png()?)
            );
        }
        let mut svg = self.to_svg(NAMESPACE, Some(Glyphs::default()));
        svg.insert_str(svg.len() - "</svg>\n".len(), &images);
        Ok(svg.into())
    }

    fn to_tree(&self) -> Result<usvg::Tree> {
        static FONTS: LazyLock<Arc<usvg::fontdb::Database>> = LazyLock::new(|| {
            let mut fonts = usvg::fontdb::Database::new();
            fonts.load_font_source(usvg::fontdb::Source::Binary(Arc::new(dejavu::sans::regular())));
            Arc::new(fonts)
        });
        let options = usvg::Options { fontdb: Arc::clone(&FONTS), ..Default::default() };
        Ok(usvg::Tree::from_str(&self.to_svg(NAMESPACE, None), &options)?)
    }

    fn to_pdf(&self, tree: &usvg::Tree) -> Result<Vec<u8>> {
        let points = self.points_per_pixel.unwrap_or(1.0);
        let size = self.size.map(|pixels| (f64::from(pixels) * points) as f32);
        pdf::page(tree, size, &self.pictures, points as f32)
            .with_context(|| format!("{}.pdf", self.name))
    }

    fn to_png(&self, tree: &usvg::Tree) -> Result<Vec<u8>> {
        let scale = self.points_per_pixel.map_or(PNG_PIXELS_PER_PIXEL, |_| PRINT_DPI / SVG_DPI);
        let [width, height] =
            [tree.size().width(), tree.size().height()].map(|side| (side * scale) as u32);
        let mut pixmap = tiny_skia::Pixmap::new(width, height).context("a chart has no area")?;
        resvg::render(tree, tiny_skia::Transform::from_scale(scale, scale), &mut pixmap.as_mut());
        let dots_a_pixel = width as f32 / self.size[0] as f32;
        for picture in &self.pictures {
            paste(&mut pixmap, picture, dots_a_pixel)?;
        }
        let png = pixmap.encode_png()?;
        Ok(if self.points_per_pixel.is_some() { with_print_resolution(png) } else { png })
    }
}

fn paste(target: &mut tiny_skia::Pixmap, picture: &Placed, dots_a_pixel: f32) -> Result<()> {
    let Placed { corner, size, bitmap } = picture;
    let source = tiny_skia::Pixmap::decode_png(&bitmap.to_png()?)?;
    let [across, down] =
        [0, 1].map(|side| size[side] as f32 * dots_a_pixel / bitmap.size[side] as f32);
    let [left, top] = corner.map(|pixels| pixels as f32 * dots_a_pixel);
    let place = tiny_skia::Transform::from_row(across, 0.0, 0.0, down, left, top);
    let paint = tiny_skia::PixmapPaint {
        quality: tiny_skia::FilterQuality::Bilinear,
        ..Default::default()
    };
    target.draw_pixmap(0, 0, source.as_ref(), &paint, place, None);
    Ok(())
}

/// Adds the `pHYs` chunk, from which LaTeX and word processors take a picture's size.
fn with_print_resolution(mut png: Vec<u8>) -> Vec<u8> {
    const HEADER_BYTES: usize = 33;
    let dots_a_metre = ((PRINT_DPI / METRES_AN_INCH).round() as u32).to_be_bytes();
    let body = [b"pHYs", &dots_a_metre, &dots_a_metre, &[1][..]].concat();
    let chunk = [&9u32.to_be_bytes(), &body[..], &crc32fast::hash(&body).to_be_bytes()].concat();
    png.splice(HEADER_BYTES..HEADER_BYTES, chunk);
    png
}
