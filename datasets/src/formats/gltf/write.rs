//! Writing a sequence as a GLB file: the first frame, with a morph target for each later one.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use meshbench_mesh::{Mesh, Playback, Point, UpAxis};
use nalgebra::Matrix4;
use serde_json::{Value, json};

use super::document::{CHUNK_HEADER, FILE_HEADER};
use crate::formats::animation::{AnimationWriter, check_connectivity, extent_of, rate_of};
use crate::formats::upright::{RATE_KEY, SCALE_KEY, UNIT_KEY, UP_KEY, z_up_to_y_up};

const FLOAT: u32 = 5126;
const UNSIGNED: u32 = 5125;
const VERTICES: u32 = 34962;
const INDICES: u32 = 34963;

pub(crate) struct GlbWriter {
    file: File,
    /// The binary chunk, which has to follow the JSON that describes it.
    staged: BufWriter<File>,
    length: usize,
    playback: Playback,
    first: Option<Mesh>,
    views: Vec<Value>,
    /// The indices, then each frame's positions.
    accessors: Vec<Value>,
}

impl GlbWriter {
    pub fn new(file: File, staging: File, playback: Playback) -> Self {
        let (views, accessors) = Default::default();
        Self {
            file,
            staged: BufWriter::new(staging),
            length: 0,
            playback,
            first: None,
            views,
            accessors,
        }
    }

    fn view<T: bytemuck::Pod>(&mut self, values: &[T], target: Option<u32>) -> io::Result<usize> {
        let mut view =
            json!({ "buffer": 0, "byteOffset": self.length, "byteLength": size_of_val(values) });
        if let Some(target) = target {
            view["target"] = target.into();
        }
        self.length += size_of_val(values);
        word(self.length)?;
        self.staged.write_all(bytemuck::cast_slice(values))?;
        self.views.push(view);
        Ok(self.views.len() - 1)
    }

    fn add_points(&mut self, points: &[Point]) -> io::Result<()> {
        let view = self.view(points, Some(VERTICES))?;
        let [min, max] = extent_of(points);
        self.accessors.push(json!({
            "bufferView": view, "componentType": FLOAT, "type": "VEC3", "count": points.len(), "min": min, "max": max,
        }));
        Ok(())
    }

    /// Each key gives one target the weight 1, so the weights are sparse.
    fn animation(&mut self, targets: usize) -> io::Result<Value> {
        let times: Vec<f32> =
            (0..=targets).map(|frame| (frame as f64 / rate_of(self.playback)) as f32).collect();
        let ones: Vec<u32> = (0..targets)
            .map(|target| word((target + 1) * targets + target))
            .collect::<io::Result<_>>()?;
        let [time_view, one_view, weight_view] = [
            self.view(&times, None)?,
            self.view(&ones, None)?,
            self.view(&vec![1f32; targets], None)?,
        ];
        let input = self.accessors.len();
        self.accessors.push(json!({
            "bufferView": time_view, "componentType": FLOAT, "type": "SCALAR", "count": times.len(),
            "min": [0], "max": [times[targets]],
        }));
        self.accessors.push(json!({
            "componentType": FLOAT, "type": "SCALAR", "count": times.len() * targets,
            "sparse": {
                "count": targets,
                "indices": { "bufferView": one_view, "componentType": UNSIGNED },
                "values": { "bufferView": weight_view },
            },
        }));
        Ok(json!({
            "samplers": [{ "input": input, "output": input + 1 }],
            "channels": [{ "sampler": 0, "target": { "node": 0, "path": "weights" } }],
        }))
    }
}

fn word(value: usize) -> io::Result<u32> {
    u32::try_from(value)
        .map_err(|_| io::Error::other("a GLB file cannot hold so much; write .abc or .usdc"))
}

impl AnimationWriter for GlbWriter {
    fn push(&mut self, frame: &Mesh) -> io::Result<()> {
        let Some(first) = self.first.clone() else {
            if frame.triangles().is_empty() {
                return Err(io::Error::other(
                    "GLB cannot hold an empty frame; write .abc or .usdc",
                ));
            }
            let view = self.view(frame.triangles(), Some(INDICES))?;
            let count = 3 * frame.triangles().len();
            self.accessors.push(json!({ "bufferView": view, "componentType": UNSIGNED, "type": "SCALAR", "count": count }));
            self.first = Some(frame.clone());
            return self.add_points(frame.positions());
        };
        check_connectivity("GLB", &first, frame, self.accessors.len() - 1)?;
        let pairs = frame.positions().iter().zip(first.positions());
        let moves: Vec<Point> =
            pairs.map(|(now, first)| [0, 1, 2].map(|axis| now[axis] - first[axis])).collect();
        self.add_points(&moves)
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        let targets: Vec<Value> =
            (2..self.accessors.len()).map(|index| json!({ "POSITION": index })).collect();
        let mut document = json!({
            "asset": { "version": "2.0", "generator": "meshbench", "extras": { RATE_KEY: rate_of(self.playback) } },
            "scene": 0,
            "scenes": [{ "nodes": [0] }],
            "nodes": [{ "name": "mesh", "mesh": 0 }],
            "meshes": [{ "primitives": [{ "indices": 0, "attributes": { "POSITION": 1 } }] }],
        });
        if !targets.is_empty() {
            document["animations"] = json!([self.animation(targets.len())?]);
            document["meshes"][0]["primitives"][0]["targets"] = targets.into();
        }
        let mut outer = Matrix4::identity();
        if self.playback.up == Some(UpAxis::Z) {
            outer = z_up_to_y_up();
            document["asset"]["extras"][UP_KEY] = "z".into();
        }
        if let Some(unit) = self.playback.metres_per_unit {
            outer = outer.prepend_scaling(unit);
            document["asset"]["extras"][UNIT_KEY] = unit.into();
            document["asset"]["extras"][SCALE_KEY] = unit.into();
        }
        if outer != Matrix4::identity() {
            let node = json!({ "name": "upright", "matrix": outer.as_slice(), "children": [0] });
            document["nodes"] = json!([document["nodes"][0], node]);
            document["scenes"][0]["nodes"][0] = 1.into();
        }
        document["buffers"] = json!([{ "byteLength": self.length }]);
        document["bufferViews"] = self.views.into();
        document["accessors"] = self.accessors.into();

        let mut text = document.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let [total, json_length, binary_length] = [
            word(FILE_HEADER + 2 * CHUNK_HEADER + text.len() + self.length)?,
            word(text.len())?,
            word(self.length)?,
        ]
        .map(u32::to_le_bytes);
        let head = [*b"glTF", 2u32.to_le_bytes(), total, json_length, *b"JSON"];
        self.file.write_all(&[head.as_flattened(), &text, &binary_length, b"BIN\0"].concat())?;
        let mut staged = self.staged.into_inner()?;
        staged.rewind()?;
        io::copy(&mut staged, &mut self.file).map(drop)
    }
}
