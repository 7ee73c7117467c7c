//! Writing a sequence as one polygon mesh under one transform.

use std::fs::File;
use std::io::{self, BufWriter};

use meshbench_mesh::{Mesh, Playback, UpAxis};
use nalgebra::Matrix4;
use sha2::{Digest, Sha256};

use super::archive::{
    HAS_CHANGES, HAS_SAMPLING, INLINE, IS_CONSTANT, KEY_BYTES, METADATA_SHIFT, POD_SHIFT, pod,
};
use super::ogawa::{Node, Writer};
use super::xform::MATRIX;
use crate::formats::animation::{AnimationWriter, extent_of, has_new_triangles, rate_of};
use crate::formats::upright::{UNIT_KEY, UP_KEY, z_up_to_y_up};

/// The version of the Alembic library whose files ours are like.
const LIBRARY_VERSION: u32 = 10800;

const SCALAR: u32 = 1;
const ARRAY: u32 = 2;

/// Every number in a header has four bytes.
const WIDE: u32 = 2 << 2;
const IS_HOMOGENEOUS: u32 = 0x400;

const MESH_SCHEMA: &str = "schema=AbcGeom_PolyMesh_v1;schemaBaseType=AbcGeom_GeomBase_v1";
const XFORM_SCHEMA: &str = "schema=AbcGeom_Xform_v3";

/// A property's first word has the count of numbers in one value from this bit on.
const EXTENT_SHIFT: u32 = 12;

type Out = Writer<BufWriter<File>>;

/// A group, and its record among its parent's headers.
type Child = (Node, Vec<u8>);

pub(crate) struct AlembicWriter {
    out: Out,
    playback: Playback,
    last: Option<Mesh>,
    /// By frame.
    bounds: Vec<Node>,
    points: Vec<Node>,
    indices: Vec<Node>,
    counts: Vec<Node>,
}

impl AlembicWriter {
    pub fn new(file: File, playback: Playback) -> io::Result<Self> {
        let [bounds, points, indices, counts] = Default::default();
        Ok(Self {
            out: Writer::new(BufWriter::new(file))?,
            playback,
            last: None,
            bounds,
            points,
            indices,
            counts,
        })
    }
}

/// Readers take samples with equal keys to be equal, so any good hash serves.
fn sample<T: bytemuck::Pod>(out: &mut Out, values: &[T]) -> io::Result<Node> {
    let bytes = bytemuck::cast_slice(values);
    out.data(&[&Sha256::digest(bytes)[..KEY_BYTES], bytes])
}

fn counted(text: &str) -> Vec<u8> {
    [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat()
}

fn record(numbers: &[u32], name: &str, metadata: &str) -> Vec<u8> {
    let mut numbers = numbers.to_vec();
    numbers[0] |= WIDE | INLINE << METADATA_SHIFT;
    [bytemuck::cast_slice(&numbers), &counted(name)[..], &counted(metadata)].concat()
}

/// `info` has its kind and the type of its values.
fn property(
    out: &mut Out,
    [name, metadata]: [&str; 2],
    info: u32,
    samples: &[Node],
) -> io::Result<Child> {
    let mut changes = (1..samples.len()).filter(|&index| samples[index] != samples[index - 1]);
    let first = changes.clone().next();
    let span = first.zip(changes.next_back());
    let stored =
        samples[..1].iter().chain(span.map_or(&[][..], |(first, last)| &samples[first..=last]));
    let mut children = Vec::new();
    for &sample in stored {
        children.push(sample);
        if info & ARRAY != 0 {
            children.push(Node::EMPTY_DATA);
        }
    }
    let (count, sampling) = (samples.len() as u32, 1);
    let numbers = match span {
        Some((first, last)) => {
            vec![info | HAS_SAMPLING | HAS_CHANGES, count, first as u32, last as u32, sampling]
        }
        None => vec![info | HAS_SAMPLING | IS_CONSTANT, count, sampling],
    };
    Ok((out.group(&children)?, record(&numbers, name, metadata)))
}

fn typed(kind: u32, pod: u32, extent: u32) -> u32 {
    let homogeneous = if kind == SCALAR { IS_HOMOGENEOUS } else { 0 };
    kind | pod << POD_SHIFT | extent << EXTENT_SHIFT | homogeneous
}

fn compound(out: &mut Out, properties: Vec<Child>) -> io::Result<Node> {
    let (mut children, headers): (Vec<Node>, Vec<Vec<u8>>) = properties.into_iter().unzip();
    if !children.is_empty() {
        children.push(out.data(&[&headers.concat()])?);
    }
    out.group(&children)
}

/// Its hashes are left at zero, which only keeps a program from finding it equal to another.
fn object(out: &mut Out, properties: Vec<Child>, child: Option<Child>) -> io::Result<Node> {
    let (child, header) = child.unzip();
    let mut children = vec![compound(out, properties)?];
    children.extend(child);
    children.push(out.data(&[&header.unwrap_or_default(), &[0; 2 * KEY_BYTES]])?);
    out.group(&children)
}

/// An object with one schema, whose properties lie in a compound of that title.
fn schema_object(
    out: &mut Out,
    [name, schema, title]: [&str; 3],
    properties: Vec<Child>,
    child: Option<Child>,
) -> io::Result<Child> {
    let own = (compound(out, properties)?, record(&[0], title, schema));
    let kind = schema.trim_start_matches("schema=").split(';').next().unwrap_or_default();
    let metadata = format!("{schema};schemaObjTitle={kind}:{title}");
    let header = [counted(name), vec![INLINE as u8], counted(&metadata)].concat();
    Ok((object(out, vec![own], child)?, header))
}

impl AnimationWriter for AlembicWriter {
    fn push(&mut self, frame: &Mesh) -> io::Result<()> {
        let out = &mut self.out;
        self.bounds
            .push(sample(out, &extent_of(frame.positions()).map(|corner| corner.map(f64::from)))?);
        self.points.push(sample(out, frame.positions())?);
        if has_new_triangles(&mut self.last, frame) {
            let clockwise: Vec<[u32; 3]> =
                frame.triangles().iter().map(|&[a, b, c]| [c, b, a]).collect();
            self.indices.push(sample(out, &clockwise)?);
            self.counts.push(sample(out, &vec![3i32; clockwise.len()])?);
        } else {
            self.indices.extend_from_within(self.indices.len() - 1..);
            self.counts.extend_from_within(self.counts.len() - 1..);
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        let (out, playback) = (&mut self.out, self.playback);
        let geometry = vec![
            property(
                out,
                [".selfBnds", "interpretation=box"],
                typed(SCALAR, pod::F64, 6),
                &self.bounds,
            )?,
            property(
                out,
                ["P", "geoScope=vtx;interpretation=point"],
                typed(ARRAY, pod::F32, 3),
                &self.points,
            )?,
            property(out, [".faceIndices", ""], typed(ARRAY, pod::I32, 1), &self.indices)?,
            property(out, [".faceCounts", ""], typed(ARRAY, pod::I32, 1), &self.counts)?,
        ];
        let mesh = schema_object(out, ["meshShape", MESH_SCHEMA, ".geom"], geometry, None)?;
        let is_turned = playback.up == Some(UpAxis::Z);
        let transform =
            transform(out, if is_turned { z_up_to_y_up() } else { Matrix4::identity() })?;
        let parent = schema_object(out, ["mesh", XFORM_SCHEMA, ".xform"], transform, Some(mesh))?;

        let rate = rate_of(playback);
        let mut metadata =
            format!("FramesPerTimeUnit={rate};_ai_Application=meshbench;_ai_DCC_FPS={rate}");
        if is_turned {
            metadata += &format!(";{UP_KEY}=z");
        }
        if let Some(unit) = playback.metres_per_unit {
            metadata += &format!(";{UNIT_KEY}={unit}");
        }
        let sampling = |samples: usize, cycle: f64, start: f64| {
            let count = (samples as u32).to_le_bytes();
            [&count[..], &cycle.to_le_bytes(), &1u32.to_le_bytes(), &start.to_le_bytes()].concat()
        };
        let own = sampling(self.points.len(), 1.0 / rate, playback.first_frame / rate);
        let parts = [
            out.data(&[&[0; 4]])?,
            out.data(&[&LIBRARY_VERSION.to_le_bytes()])?,
            object(out, Vec::new(), Some(parent))?,
            out.data(&[metadata.as_bytes()])?,
            out.data(&[&sampling(0, 1.0, 0.0), &own])?,
            Node::EMPTY_DATA,
        ];
        let root = out.group(&parts)?;
        self.out.finish(root)
    }
}

fn transform(out: &mut Out, matrix: Matrix4<f64>) -> io::Result<Vec<Child>> {
    let yes = sample(out, &[1u8])?;
    let operation = sample(out, &[MATRIX << 4])?;
    let values = sample(out, matrix.as_slice())?;
    Ok(vec![
        property(out, [".inherits", ""], typed(SCALAR, pod::BOOL, 1), &[yes])?,
        property(out, [".ops", ""], typed(SCALAR, pod::U8, 1), &[operation])?,
        property(out, [".vals", ""], typed(SCALAR, pod::F64, 16), &[values])?,
        property(out, ["isNotConstantIdentity", ""], typed(SCALAR, pod::BOOL, 1), &[yes])?,
    ])
}
