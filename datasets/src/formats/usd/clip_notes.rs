//! Taking value clips out of a layer, so that we resolve them and `openusd` does not.
//!
//! It passes over attributes that only a schema declares, and holds values between a clip's samples.
//! Each field of a set of clips leaves an attribute behind, with samples at the times 0 and 1. Composition then
//! picks the strongest field, and shows what the layer's offset does to times.

use std::path::{Path, PathBuf};

use openusd::sdf::{self, Value};

use crate::error::Fault;

pub(super) const PREFIX: &str = "meshbenchClips_";

#[derive(Clone)]
pub(super) struct Note {
    pub set: String,
    pub field: String,
    pub value: Value,
    pub layer: PathBuf,
}

pub(super) fn take_from(
    data: &mut sdf::Data,
    layer: &Path,
    notes: &mut Vec<Note>,
) -> Result<(), Fault> {
    let clipped = data.iter().filter(|(_, spec)| spec.contains("clips"));
    for prim in clipped.map(|(path, _)| path.clone()).collect::<Vec<_>>() {
        let Some(Value::Dictionary(sets)) =
            data.spec_mut(&prim).and_then(|spec| spec.remove("clips"))
        else {
            continue;
        };
        let mut names = Vec::new();
        for (set, fields) in sets {
            let Value::Dictionary(fields) = fields else { continue };
            for (field, value) in fields {
                let letters = format!("{set}/{field}")
                    .into_bytes()
                    .into_iter()
                    .map(|byte| format!("{byte:02x}"));
                let name = PREFIX.to_owned() + &letters.collect::<String>();
                let path = prim
                    .append_property(name.as_str())
                    .map_err(|error| Fault(error.to_string()))?;
                let index = Value::Int(notes.len() as i32);
                let spec = data.create_spec(path, sdf::SpecType::Attribute);
                spec.add(
                    "timeSamples",
                    Value::TimeSamples(vec![(0.0, index.clone()), (1.0, index)]),
                );
                notes.push(Note { set: set.clone(), field, value, layer: layer.to_owned() });
                names.push(name.as_str().into());
            }
        }
        if let Some(spec) = data.spec_mut(&prim) {
            if let Some(Value::TokenVec(others)) = spec.remove("propertyChildren") {
                names.extend(others);
            }
            spec.add("propertyChildren", Value::TokenVec(names));
        }
    }
    Ok(())
}
