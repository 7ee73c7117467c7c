//! Pictures of meshes: decoded frames beside the original, clusters, and the effect of compensation.

use anyhow::Result;

use super::document::{Block, Picture};
use crate::picture::{self, Layers, Scale};
use crate::saved::{Row, View, ViewKind};
use crate::standings::curves::Curves;
use crate::table::significant;

/// One decoded frame of a row.
pub(crate) struct Shot<'a> {
    pub row: &'a Row,
    pub frame: usize,
    pub caption: String,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Colouring {
    Plain,
    ByError,
}

fn views<'a>(
    curves: &Curves<'a>,
    row: &Row,
    kind: ViewKind,
) -> impl Iterator<Item = &'a View> + use<'a> {
    let all = curves.details(row).into_iter().flat_map(|details| &details.views);
    all.filter(move |view| view.kind == kind)
}

fn rate_of(row: &Row) -> String {
    format!("{} bpvf", significant(row.bpvf.unwrap_or(0.0), 3))
}

fn scale_picture(stem: &str, scale: Scale) -> Result<Picture> {
    let [low, high] = scale.shares().map(|share| significant(100.0 * share, 2));
    Ok(Picture {
        name: format!("{stem}-scale"),
        caption: format!(
            "distance to the original surface, from {low} % to {high} % of the diagonal, logarithmic"
        ),
        png: picture::colour_bar()?,
    })
}

/// The rows are of one sequence. There is one block for each frame that was pictured, and all share one scale.
pub(crate) fn errors(curves: &Curves, rows: &[&Row]) -> Result<Vec<Block>> {
    let mut decoded: Vec<(usize, &Row, Layers)> = Vec::new();
    for &row in rows {
        for view in views(curves, row, ViewKind::Error) {
            decoded.push((view.frame, row, Layers::decode(view)?));
        }
    }
    decoded.sort_by_key(|(frame, ..)| *frame);
    let scale = picture::shared_scale(decoded.iter().map(|(.., layers)| layers));
    let block = |decoded: &[(usize, &Row, Layers)]| {
        let (frame, first, layers) = &decoded[0];
        let stem = format!("{}-frame-{frame}", first.sequence);
        let mut pictures = vec![Picture {
            name: format!("{stem}-original"),
            caption: format!("original, frame {frame}"),
            png: layers.original()?,
        }];
        for (_, row, layers) in decoded {
            pictures.push(Picture {
                name: format!("{stem}-{}", row.curve),
                caption: format!("{}, {}", curves.title(&row.curve), rate_of(row)),
                png: layers.by_error(scale)?,
            });
        }
        pictures.push(scale_picture(&stem, scale)?);
        Ok(Block::Pictures(pictures))
    };
    decoded.chunk_by(|a, b| a.0 == b.0).map(block).collect()
}

/// The rows are of one sequence. Each frame that was pictured has a block of colours, and one of their errors.
pub(crate) fn textures(curves: &Curves, rows: &[&Row]) -> Result<Vec<Block>> {
    let pictured = |kind: ViewKind| {
        rows.iter().flat_map(move |&row| views(curves, row, kind).map(move |view| (row, view)))
    };
    let mut originals: Vec<(&Row, &View)> = pictured(ViewKind::OriginalTexture).collect();
    originals.sort_by_key(|(_, view)| view.frame);
    originals.dedup_by_key(|(_, view)| view.frame);
    let mut blocks = Vec::new();
    for (first, original) in originals {
        let frame = original.frame;
        let stem = format!("{}-frame-{frame}", first.sequence);
        let of_rows =
            |kind: ViewKind, paint: fn(&Layers) -> Result<Vec<u8>>| -> Result<Vec<Picture>> {
                let picture = |(row, view): (&Row, &View)| {
                    Ok(Picture {
                        name: format!("{stem}-{}-{}", kind.name(), row.curve),
                        caption: format!("{}, {}", curves.title(&row.curve), rate_of(row)),
                        png: paint(&Layers::decode(view)?)?,
                    })
                };
                pictured(kind).filter(|(_, view)| view.frame == frame).map(picture).collect()
            };
        let mut colours = vec![Picture {
            name: format!("{stem}-original-texture"),
            caption: format!("original, frame {frame}"),
            png: Layers::decode(original)?.as_stored()?,
        }];
        colours.extend(of_rows(ViewKind::DecodedTexture, Layers::as_stored)?);
        let mut errors = of_rows(ViewKind::ColourError, Layers::by_luma_error)?;
        let [low, high] = picture::LUMA_SCALE;
        errors.push(Picture {
            name: format!("{stem}-luma-scale"),
            caption: format!("error in luma, from {low} to {high} levels of 255, logarithmic"),
            png: picture::colour_bar()?,
        });
        blocks.extend([Block::Pictures(colours), Block::Pictures(errors)]);
    }
    Ok(blocks)
}

/// Chosen frames in one row. Plain ones follow the original, and coloured ones are followed by their scale.
pub(crate) fn strip(
    curves: &Curves,
    shots: &[Shot],
    colouring: Colouring,
) -> Result<Option<Block>> {
    let mut decoded = Vec::new();
    for shot in shots {
        let mut views = views(curves, shot.row, ViewKind::Error);
        if let Some(view) = views.find(|view| view.frame == shot.frame) {
            decoded.push((shot, Layers::decode(view)?));
        }
    }
    let Some((first, first_layers)) = decoded.first() else { return Ok(None) };
    let stem = &first.row.sequence;
    let scale = picture::shared_scale(decoded.iter().map(|(_, layers)| layers));
    let mut pictures = Vec::new();
    if colouring == Colouring::Plain {
        let (name, caption) = (format!("{stem}-original"), "original".into());
        pictures.push(Picture { name, caption, png: first_layers.original()? });
    }
    for (shot, layers) in &decoded {
        pictures.push(Picture {
            name: format!("{stem}-{}", shot.caption),
            caption: shot.caption.clone(),
            png: match colouring {
                Colouring::Plain => layers.decoded()?,
                Colouring::ByError => layers.by_error(scale)?,
            },
        });
    }
    if colouring == Colouring::ByError {
        pictures.push(scale_picture(stem, scale)?);
    }
    Ok(Some(Block::Pictures(pictures)))
}

pub(crate) fn clusters(curves: &Curves, row: &Row, title: &str) -> Result<Vec<Picture>> {
    let picture = |view: &View| {
        Ok(Picture {
            name: format!("{}-clusters", row.sequence),
            caption: format!("{title}, the first group's clusters"),
            png: Layers::decode(view)?.by_cluster()?,
        })
    };
    views(curves, row, ViewKind::Clusters).map(picture).collect()
}

pub(crate) fn compensation(curves: &Curves, row: &Row, title: &str) -> Result<Vec<Picture>> {
    let mut pictures = Vec::new();
    for (kind, word) in [(ViewKind::Uncompensated, "without"), (ViewKind::Compensated, "with")] {
        for view in views(curves, row, kind) {
            pictures.push(Picture {
                name: format!("{}-{word}-compensation", row.sequence),
                caption: format!("{title}, frame {} {word} compensation", view.frame),
                png: Layers::decode(view)?.by_pose()?,
            });
        }
    }
    Ok(pictures)
}
