//! Values in a text layer: those of attributes and metadata, and the lists that a statement edits.

use std::sync::Arc;

use super::numbers;
use super::scanner::Scanner;
use super::types::Type;
use crate::error::{Fault, refuse};
use crate::formats::usd::layer::{
    Dictionary, Edit, LayerOffset, Name, Numbers, Path, Place, Reference, Shape, Target,
    TimeSamples, Value,
};

/// An array of more bytes stays in the file until a frame needs it.
const LONGEST_HELD: u64 = 256;

const DEEPEST_DICTIONARY: usize = 16;

const EDITS: [(&str, Edit); 5] = [
    ("add", Edit::Add),
    ("append", Edit::Append),
    ("delete", Edit::Delete),
    ("prepend", Edit::Prepend),
    ("reorder", Edit::Reorder),
];

pub(super) struct Parser<'a> {
    pub scanner: Scanner<'a>,
    pub place: &'a Arc<Place>,
}

impl Parser<'_> {
    /// The word before a statement that edits a list.
    pub fn edit(&mut self) -> Result<Edit, Fault> {
        for (word, edit) in EDITS {
            if self.scanner.take_word(word)? {
                return Ok(edit);
            }
        }
        Ok(Edit::Explicit)
    }

    /// Items with commas between them, up to the closing sign.
    pub fn separated<T>(
        &mut self,
        [opening, closing]: [u8; 2],
        mut item: impl FnMut(&mut Self) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        self.scanner.expect(opening)?;
        let mut items = Vec::new();
        while !self.scanner.take(closing)? {
            items.push(item(self)?);
            if !self.scanner.take(b',')? {
                self.scanner.expect(closing)?;
                break;
            }
        }
        Ok(items)
    }

    /// Statements that each end with their line or a semicolon, up to the closing sign.
    pub fn statements(
        &mut self,
        [opening, closing]: [u8; 2],
        mut statement: impl FnMut(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.scanner.expect(opening)?;
        while !self.scanner.take(closing)? {
            statement(self)?;
            self.end_statement(closing)?;
        }
        Ok(())
    }

    pub fn end_statement(&mut self, closing: u8) -> Result<(), Fault> {
        let is_ended = self.scanner.peek_in_line()?.is_none_or(|next| next == closing);
        if self.scanner.take(b';')? || is_ended {
            return Ok(());
        }
        Err(self.scanner.expected("the end of the line"))
    }

    /// `None`, one item, or several in brackets.
    pub fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        if self.scanner.take_word("None")? {
            Ok(Vec::new())
        } else if self.scanner.peek()? == Some(b'[') {
            self.separated(*b"[]", item)
        } else {
            Ok(vec![item(self)?])
        }
    }

    pub fn names(&mut self) -> Result<Vec<Name>, Fault> {
        self.list(|parser| parser.scanner.quoted())
    }

    pub fn type_name(&mut self) -> Result<Type, Fault> {
        let name = self.scanner.word()?;
        let is_array = self.scanner.take(b'[')?;
        if is_array {
            self.scanner.expect(b']')?;
        }
        Ok(Type::named(&name, is_array))
    }

    pub fn value(&mut self, kind: Type) -> Result<Value, Fault> {
        self.nested_value(kind, 0)
    }

    fn nested_value(&mut self, kind: Type, depth: usize) -> Result<Value, Fault> {
        if self.scanner.take_word("None")? {
            return Ok(Value::Block);
        } else if self.scanner.take_word("AnimationBlock")? {
            return Ok(Value::AnimationBlock);
        } else if self.scanner.take_word("edit")? {
            self.scanner.skip_value(false)?;
            return Ok(Value::ArrayEdit);
        }
        Ok(match kind {
            Type::Numbers(shape) => Value::Numbers(self.numbers(shape)?),
            Type::Word => Value::Word(self.scanner.quoted()?),
            Type::Words => {
                Value::Words(self.separated(*b"[]", |parser| parser.scanner.quoted())?.into())
            }
            Type::Bool => Value::Bool(self.flag()?),
            Type::Dictionary => Value::Dictionary(Arc::new(self.dictionary(depth)?)),
            Type::Other => {
                self.scanner.skip_value(true)?;
                Value::Other
            }
        })
    }

    fn numbers(&mut self, shape: Shape) -> Result<Numbers, Fault> {
        self.scanner.peek()?;
        let start = self.scanner.offset;
        if shape.is_array {
            self.scanner.skip_numbers()?;
        } else {
            self.scanner.skip_value(false)?;
        }
        let length = self.scanner.offset - start;
        if !shape.is_array || length <= LONGEST_HELD {
            return Ok(Numbers::held(shape, numbers::parse(&self.scanner.since(start)?, shape)?));
        }
        let place = Arc::clone(self.place);
        let load = move || numbers::parse(&place.open()?.values(start, length)?, shape);
        Ok(Numbers::stored(shape, load))
    }

    fn flag(&mut self) -> Result<bool, Fault> {
        let word = match self.scanner.peek()? {
            Some(b'"' | b'\'') => self.scanner.quoted()?.to_string(),
            Some(b'0'..=b'9' | b'-') => return Ok(self.scanner.number()? != 0.0),
            _ => self.scanner.word()?,
        };
        match word.to_lowercase().as_str() {
            "true" | "yes" | "1" => Ok(true),
            "false" | "no" | "0" => Ok(false),
            _ => refuse!("`{word:.40}` is neither true nor false"),
        }
    }

    pub fn dictionary(&mut self, depth: usize) -> Result<Dictionary, Fault> {
        if depth > DEEPEST_DICTIONARY {
            refuse!("its dictionaries nest over {DEEPEST_DICTIONARY} deep");
        }
        let mut entries = Dictionary::new();
        self.statements(*b"{}", |parser| {
            let kind = parser.type_name()?;
            let key = match parser.scanner.peek()? {
                Some(b'"' | b'\'') => parser.scanner.quoted()?,
                _ => parser.scanner.word()?.into(),
            };
            parser.scanner.expect(b'=')?;
            entries.insert(key, parser.nested_value(kind, depth + 1)?);
            Ok(())
        })?;
        Ok(entries)
    }

    pub fn time_samples(&mut self, kind: Type) -> Result<Option<Arc<TimeSamples>>, Fault> {
        let samples = self.separated(*b"{}", |parser| {
            let time = parser.scanner.number()?;
            if !time.is_finite() {
                refuse!("a sample has the time {time}");
            }
            parser.scanner.expect(b':')?;
            Ok((time, parser.value(kind)?))
        })?;
        Ok(TimeSamples::of(samples))
    }

    /// A relative path starts from the anchor.
    pub fn target(&mut self, anchor: &Path) -> Result<Target, Fault> {
        if self.scanner.peek()? != Some(b'<') {
            return Err(self.scanner.expected("a path in <>"));
        }
        let text = self.scanner.quoted()?;
        Target::parse(&text, anchor).ok_or_else(|| no_path(&text))
    }

    pub fn prim_path(&mut self, anchor: &Path) -> Result<Path, Fault> {
        self.target(anchor)?.into_prim().ok_or_else(|| Fault("an arc leads to no prim".into()))
    }

    pub fn reference(&mut self) -> Result<Reference, Fault> {
        let (asset, has_prim) = match self.scanner.peek()? {
            Some(b'@') => (self.scanner.quoted()?, self.scanner.peek_in_line()? == Some(b'<')),
            Some(b'<') => (Name::default(), true),
            _ => return Err(self.scanner.expected("a layer in @@ or a path in <>")),
        };
        let text = if has_prim { self.scanner.quoted()? } else { Name::default() };
        let prim = Target::parse(&text, &Path::ROOT).and_then(Target::into_prim);
        if !text.is_empty() && (prim.is_none() || !text.starts_with('/')) {
            return Err(no_path(&text));
        }
        Ok(Reference { asset, prim, offset: self.layer_offset()? })
    }

    /// What may follow a layer's name in brackets.
    pub fn layer_offset(&mut self) -> Result<LayerOffset, Fault> {
        let mut offset = LayerOffset::NONE;
        if self.scanner.peek_in_line()? != Some(b'(') {
            return Ok(offset);
        }
        self.statements(*b"()", |parser| {
            let key = parser.scanner.word()?;
            parser.scanner.expect(b'=')?;
            match key.as_str() {
                "offset" => offset.offset = parser.scanner.number()?,
                "scale" => offset.scale = parser.scanner.number()?,
                "customData" => parser.scanner.skip_value(false)?,
                _ => refuse!("an arc has no `{key:.40}`"),
            }
            Ok(())
        })?;
        Ok(offset)
    }
}

fn no_path(text: &str) -> Fault {
    Fault(format!("<{text:.100}> is not a valid path"))
}
