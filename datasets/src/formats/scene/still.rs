//! A scene as one frame of a sequence that has a file for each.

use meshbench_mesh::{MAX_TRIANGLES, MAX_VERTICES};

use super::{Moment, Object, Scene, is_mirror, named, place};
use crate::error::{Fault, refuse};
use crate::formats::Parsed;

pub(crate) fn parse_still(scene: &Scene) -> Result<Parsed, Fault> {
    let mut parsed = Parsed { attributes: scene.contents.attributes, ..Parsed::default() };
    let moment = scene.times.moment(0);
    for object in &scene.contents.objects {
        named(&**object, add(&**object, &moment, &mut parsed))?;
    }
    if scene.times.count() > 1 {
        parsed.remark("it is animated, and only its first pose is read");
    }
    if !scene.contents.no_surfaces.is_empty() {
        parsed.remark("its curves, points and volumes are left out");
    }
    parsed.note = scene.warnings.first().cloned();
    Ok(parsed)
}

fn add(object: &dyn Object, moment: &Moment, parsed: &mut Parsed) -> Result<(), Fault> {
    let placements = object.placements(moment)?;
    let points = if placements.is_empty() { Vec::new() } else { object.points(moment)? };
    if points.is_empty() {
        return Ok(());
    }
    let polygons = object.polygons(moment)?;
    let vertices = parsed.positions.len() + placements.len().saturating_mul(points.len());
    let triangles =
        parsed.faces.triangles.len() + placements.len().saturating_mul(polygons.indices.len()) / 3;
    if vertices > MAX_VERTICES || triangles > MAX_TRIANGLES {
        refuse!("a frame has over {MAX_VERTICES} vertices or {MAX_TRIANGLES} triangles");
    }
    crate::system::memory_limit::check_frame(vertices, triangles)?;
    for placement in &placements {
        let start = parsed.positions.len() as u32;
        let is_mirrored = is_mirror(placement);
        polygons.each_face(points.len(), |corners| {
            for corner in corners.iter_mut() {
                *corner += start;
            }
            if is_mirrored && let [_, others @ ..] = corners {
                others.reverse();
            }
            parsed.faces.push(corners);
        })?;
        place(placement, &points, &mut parsed.positions);
    }
    Ok(())
}
