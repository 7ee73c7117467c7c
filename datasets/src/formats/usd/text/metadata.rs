//! The metadata in brackets that follow the head of a layer, a prim or a property.

use super::numbers;
use super::types::Type;
use super::values::Parser;
use crate::error::{Fault, refuse};
use crate::formats::usd::layer::{
    Dictionary, Edit, LAYER_KEYS, Layer, PRIM_KEYS, PROPERTY_KEYS, Path, PrimSpec, Scalar, Shape,
};

impl Parser<'_> {
    /// `take` reads the value of a key that it knows, and says whether it did.
    fn metadata(
        &mut self,
        mut take: impl FnMut(&mut Self, Edit, &str) -> Result<bool, Fault>,
    ) -> Result<(), Fault> {
        if self.scanner.peek()? != Some(b'(') {
            return Ok(());
        }
        self.statements(*b"()", |parser| {
            if matches!(parser.scanner.peek()?, Some(b'"' | b'\'')) {
                return parser.scanner.skip_value(false);
            }
            let edit = parser.edit()?;
            let key = parser.scanner.word()?;
            parser.scanner.expect(b'=')?;
            // USD writes this one key with nothing after it.
            let is_empty = key == "symmetryFunction"
                && parser.scanner.peek_in_line()?.is_none_or(|next| next == b')');
            if !is_empty && !take(parser, edit, &key)? {
                parser.scanner.skip_value(false)?;
            }
            Ok(())
        })
    }

    fn keep(&mut self, key: &str, keys: &[&str], kept: &mut Dictionary) -> Result<bool, Fault> {
        let is_kept = keys.contains(&key);
        if is_kept {
            kept.insert(key.into(), self.value(Type::of_metadata(key))?);
        }
        Ok(is_kept)
    }

    pub(super) fn layer_metadata(&mut self, layer: &mut Layer) -> Result<(), Fault> {
        self.metadata(|parser, _, key| {
            match key {
                "subLayers" => {
                    let sublayer =
                        |parser: &mut Self| Ok((parser.scanner.quoted()?, parser.layer_offset()?));
                    layer.sublayers = parser.separated(*b"[]", sublayer)?;
                }
                "relocates" => {
                    let pairs = parser.separated(*b"{}", |parser| {
                        parser.scanner.quoted()?;
                        parser.scanner.expect(b':')?;
                        parser.scanner.quoted()
                    })?;
                    layer.has_relocates = !pairs.is_empty();
                }
                _ => return parser.keep(key, &LAYER_KEYS, &mut layer.metadata),
            }
            Ok(true)
        })
    }

    pub(super) fn prim_metadata(&mut self, path: &Path, spec: &mut PrimSpec) -> Result<(), Fault> {
        let prim_path = |parser: &mut Self| parser.prim_path(path);
        self.metadata(|parser, edit, key| {
            match key {
                "references" => spec.references.set(edit, parser.list(Self::reference)?),
                "payload" => spec.payloads.set(edit, parser.list(Self::reference)?),
                "inherits" => spec.inherits.set(edit, parser.list(prim_path)?),
                "specializes" => spec.specializes.set(edit, parser.list(prim_path)?),
                "variantSets" => spec.variant_sets.set(edit, parser.names()?),
                "apiSchemas" => spec.api_schemas.set(edit, parser.names()?),
                "clipSets" => spec.clip_sets.set(edit, parser.names()?),
                "inactiveIds" => spec.inactive_ids.set(edit, parser.ids()?),
                "variants" => {
                    for (set, choice) in parser.dictionary(0)? {
                        let Some(choice) = choice.word().filter(|choice| is_selection(choice))
                        else {
                            refuse!("the selection for the variant set {set} is not a valid name");
                        };
                        spec.variant_selections.insert(set, choice.clone());
                    }
                }
                _ => return parser.keep(key, &PRIM_KEYS, &mut spec.metadata),
            }
            Ok(true)
        })
    }

    pub(super) fn property_metadata(&mut self, kept: &mut Dictionary) -> Result<(), Fault> {
        self.metadata(|parser, _, key| parser.keep(key, &PROPERTY_KEYS, kept))
    }

    fn ids(&mut self) -> Result<Vec<i64>, Fault> {
        if self.scanner.take_word("None")? {
            return Ok(Vec::new());
        }
        let start = self.scanner.offset;
        self.scanner.skip_numbers()?;
        let shape = Shape { scalar: Scalar::Int64, width: 1, is_array: true };
        numbers::parse(&self.scanner.since(start)?, shape)?.into_longs()
    }
}

/// One in backticks is an expression.
fn is_selection(text: &str) -> bool {
    text.starts_with('`')
        || text.chars().all(|letter| letter.is_alphanumeric() || "_|-.".contains(letter))
}
