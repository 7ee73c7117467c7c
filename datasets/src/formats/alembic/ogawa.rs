//! Ogawa, the container of Alembic archives: a tree of groups whose leaves are blocks of bytes.

use std::io::{self, Seek, SeekFrom, Write};

use bytemuck::Pod;

use crate::error::{Fault, refuse};
use crate::formats::window::Window;

const MAGIC: &[u8] = b"Ogawa";
const HDF5_MAGIC: &[u8] = b"\x89HDF";

/// Follows the magic once the archive has been closed.
const FROZEN: u8 = 0xff;
const VERSION: [u8; 2] = [0, 1];
const DATA_BIT: u64 = 1 << 63;

/// A group's or a block's offset, and which of the two it is. Offset 0 stands for an empty one.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Node(pub u64);

impl Node {
    pub const EMPTY_DATA: Self = Self(DATA_BIT);

    pub fn is_data(self) -> bool {
        self.0 & DATA_BIT != 0
    }
}

pub(super) struct Reader {
    window: Window,
    pub root: Node,
}

impl Reader {
    pub fn new(window: Window) -> Result<Self, Fault> {
        let head: Vec<u8> = window.values(0, window.length.min(8))?;
        match &head[..] {
            head if head.starts_with(HDF5_MAGIC) => {
                refuse!(
                    "it is an Alembic archive in HDF5, and only Ogawa is read; `abcconvert -toOgawa` converts it"
                )
            }
            head if !head.starts_with(MAGIC) => refuse!("it is not an Alembic archive"),
            [.., state, _, _] if *state != FROZEN => {
                refuse!("the program that wrote it did not finish")
            }
            head if !head.ends_with(&VERSION) => refuse!("its version of Ogawa is not known"),
            _ => Ok(Self { root: Node(window.at(8).value()?), window }),
        }
    }

    pub fn count(&self, group: Node) -> Result<u64, Fault> {
        match group.0 {
            0 => Ok(0),
            _ if group.is_data() => refuse!("it is damaged: a group is missing"),
            offset => self.window.at(offset).value(),
        }
    }

    pub fn child(&self, group: Node, index: u64) -> Result<Node, Fault> {
        if index >= self.count(group)?.min(self.window.length) {
            refuse!("it is damaged: the group at {} has no child {index}", group.0);
        }
        Ok(Node(self.window.at(group.0 + 8 + 8 * index).value()?))
    }

    /// A block as values, after so many bytes.
    pub fn data<T: Pod>(&self, node: Node, skipped: u64) -> Result<Vec<T>, Fault> {
        if !node.is_data() {
            refuse!("it is damaged: a block of data is missing");
        } else if node == Node::EMPTY_DATA {
            return Ok(Vec::new());
        }
        let mut cursor = self.window.at(node.0 ^ DATA_BIT);
        let length = cursor.value::<u64>()?.saturating_sub(skipped);
        if !length.is_multiple_of(size_of::<T>() as u64) {
            refuse!("it is damaged: a block of {length} bytes does not hold whole values");
        }
        cursor.offset += skipped;
        cursor.values(length / size_of::<T>() as u64)
    }
}

/// Children are written before their groups.
pub(super) struct Writer<W> {
    out: W,
    offset: u64,
}

impl<W: Write + Seek> Writer<W> {
    pub fn new(mut out: W) -> io::Result<Self> {
        out.write_all(&[MAGIC, &[FROZEN], &VERSION, &[0; 8]].concat())?;
        Ok(Self { out, offset: 16 })
    }

    fn put(&mut self, head: usize, parts: &[&[u8]]) -> io::Result<u64> {
        let start = self.offset;
        for part in [&(head as u64).to_le_bytes()[..]].iter().chain(parts) {
            self.out.write_all(part)?;
            self.offset += part.len() as u64;
        }
        Ok(start)
    }

    pub fn data(&mut self, parts: &[&[u8]]) -> io::Result<Node> {
        match parts.iter().map(|part| part.len()).sum() {
            0 => Ok(Node::EMPTY_DATA),
            length => Ok(Node(self.put(length, parts)? | DATA_BIT)),
        }
    }

    pub fn group(&mut self, children: &[Node]) -> io::Result<Node> {
        if children.is_empty() {
            return Ok(Node(0));
        }
        let offsets: Vec<u64> = children.iter().map(|child| child.0).collect();
        Ok(Node(self.put(children.len(), &[bytemuck::cast_slice(&offsets)])?))
    }

    pub fn finish(mut self, root: Node) -> io::Result<()> {
        self.out.seek(SeekFrom::Start(8))?;
        self.out.write_all(&root.0.to_le_bytes())?;
        self.out.flush()
    }
}
