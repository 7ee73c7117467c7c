//! Text layers: their prims, variants and properties.

mod metadata;
mod numbers;
mod scanner;
mod types;
mod values;
pub(super) mod write;

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::layer::{
    Edit, Layer, Path, Place, PrimSpec, Property, Specifier, Step, Use, check_room_for,
    is_identifier, use_of,
};
use crate::error::{Fault, refuse};
use crate::formats::scene::DEEPEST;
use crate::formats::window::Window;
use scanner::Scanner;
use types::Type;
use values::Parser;

pub(super) const MAGIC: &[u8] = b"#usda";

const SPECIFIERS: [(&str, Specifier); 3] =
    [("def", Specifier::Def), ("over", Specifier::Over), ("class", Specifier::Class)];

type Specs = HashMap<Path, Rc<PrimSpec>>;

pub(super) fn read(window: &Window, place: &Arc<Place>) -> Result<Layer, Fault> {
    let mut parser = Parser { scanner: Scanner::new(window), place };
    parser.layer().map_err(|fault| fault.at(format_args!("line {}", parser.scanner.line())))
}

impl Parser<'_> {
    fn layer(&mut self) -> Result<Layer, Fault> {
        let mut layer = Layer::default();
        self.layer_metadata(&mut layer)?;
        let mut top = PrimSpec::default();
        while self.scanner.peek()?.is_some() {
            if self.scanner.take_word("reorder")? && self.scanner.take_word("rootPrims")? {
                self.scanner.expect(b'=')?;
                top.child_order = self.names()?;
            } else if !self.child(&Path::ROOT, &mut top, &mut layer.specs)? {
                return Err(self.scanner.expected("`def`, `over` or `class`"));
            }
            self.scanner.take(b';')?;
        }
        layer.specs.insert(Path::ROOT, Rc::new(top));
        Ok(layer)
    }

    /// Reads a prim if one comes next.
    fn child(
        &mut self,
        parent: &Path,
        spec: &mut PrimSpec,
        specs: &mut Specs,
    ) -> Result<bool, Fault> {
        let mut child = PrimSpec::default();
        let Some(specifier) = self.specifier()? else { return Ok(false) };
        child.specifier = specifier;
        if !matches!(self.scanner.peek()?, Some(b'"' | b'\'')) {
            let mut name = self.scanner.word()?;
            while self.scanner.take(b'.')? {
                name = format!("{name}.{}", self.scanner.word()?);
            }
            child.type_name = Some(name.into());
        }
        let name = self.scanner.quoted()?;
        if !is_identifier(&name) {
            refuse!("`{name:.100}` is not a valid name for a prim");
        }
        self.prim(parent.child(&name), child, specs)?;
        spec.children.push(name);
        Ok(true)
    }

    fn specifier(&mut self) -> Result<Option<Specifier>, Fault> {
        for (word, specifier) in SPECIFIERS {
            if self.scanner.take_word(word)? {
                return Ok(Some(specifier));
            }
        }
        Ok(None)
    }

    /// The metadata and the body of a prim or a variant.
    fn prim(&mut self, path: Path, mut spec: PrimSpec, specs: &mut Specs) -> Result<(), Fault> {
        if path.length() > DEEPEST {
            refuse!("its prims nest over {DEEPEST} deep");
        } else if specs.contains_key(&path) {
            refuse!("{path} stands twice");
        }
        check_room_for(specs.len())?;
        self.prim_metadata(&path, &mut spec)?;
        self.scanner.expect(b'{')?;
        while !self.scanner.take(b'}')? {
            if self.scanner.take_word("variantSet")? {
                self.variant_set(&path, specs)?;
            } else if !self.child(&path, &mut spec, specs)? {
                self.property(&path, &mut spec)?;
                self.end_statement(b'}')?;
            }
        }
        specs.insert(path, Rc::new(spec));
        Ok(())
    }

    fn variant_set(&mut self, prim: &Path, specs: &mut Specs) -> Result<(), Fault> {
        let set = self.scanner.quoted()?;
        self.scanner.expect(b'=')?;
        self.scanner.expect(b'{')?;
        while !self.scanner.take(b'}')? {
            let step = Step::Variant { set: set.clone(), choice: self.scanner.quoted()? };
            self.prim(prim.with(step), PrimSpec::default(), specs)?;
        }
        Ok(())
    }

    fn property(&mut self, prim: &Path, spec: &mut PrimSpec) -> Result<(), Fault> {
        let edit = self.edit()?;
        if edit == Edit::Reorder && self.order(spec)? {
            return Ok(());
        }
        self.scanner.take_word("custom")?;
        let is_uniform = self.scanner.take_word("uniform")? || self.scanner.take_word("config")?;
        self.scanner.take_word("varying")?;
        let kind = if self.scanner.take_word("rel")? { None } else { Some(self.type_name()?) };
        let name = self.scanner.property_name()?;
        let aspect = if self.scanner.take(b'.')? { self.scanner.word()? } else { String::new() };

        if !["", "timeSamples", "spline", "connect", "default"].contains(&aspect.as_str()) {
            refuse!("a property has no `.{aspect:.40}`");
        }

        let usage = if kind.is_some() { use_of(&name) } else { Use::Values };
        let mut unused = Property::default();
        let property = match usage {
            Use::None => &mut unused,
            _ => spec.properties.entry(name.into()).or_default(),
        };
        property.is_uniform |= is_uniform;
        if self.scanner.take(b'=')? {
            let kind = kind.map(|kind| if usage == Use::Values { kind } else { Type::Other });
            match (kind, aspect.as_str()) {
                (None, "") => property.targets.set(edit, self.list(|parser| parser.target(prim))?),
                (Some(kind), "") => property.default = Some(self.value(kind)?),
                (Some(_), "timeSamples") if usage != Use::Values => {
                    self.scanner.skip_value(true)?
                }
                (Some(kind), "timeSamples") => property.samples = self.time_samples(kind)?,
                _ => {
                    property.has_spline |= aspect == "spline";
                    self.scanner.skip_value(false)?;
                }
            }
        }
        if self.scanner.peek_in_line()? == Some(b'(') {
            self.property_metadata(&mut property.metadata)?;
        }
        Ok(())
    }

    /// Reads the order of a prim's children or properties, if that comes next.
    fn order(&mut self, spec: &mut PrimSpec) -> Result<bool, Fault> {
        let is_of_children = self.scanner.take_word("nameChildren")?;
        if !is_of_children && !self.scanner.take_word("properties")? {
            return Ok(false);
        }
        self.scanner.expect(b'=')?;
        let names = self.names()?;
        if is_of_children {
            spec.child_order = names;
        }
        Ok(true)
    }
}
