//! The layer stacks of one stage, and the limit on the work of composing it.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::stack::LayerStack;
use crate::error::{Fault, refuse};
use crate::formats::usd::files::Files;

/// A few lines can double a scene forty times over. A step is one look into one layer, or the like.
const MOST_STEPS: usize = 1 << 25;

#[derive(Default)]
pub(crate) struct Library {
    pub files: Files,
    stacks: RefCell<HashMap<PathBuf, Result<Rc<LayerStack>, Fault>>>,
    steps: Cell<usize>,
}

impl Library {
    pub(super) fn stack(&self, root: &Path) -> Result<Rc<LayerStack>, Fault> {
        let file = self.files.layer(root)?;
        let mut stacks = self.stacks.borrow_mut();
        let entry = stacks.entry(file.path.clone());
        entry.or_insert_with(|| LayerStack::of(file, &self.files).map(Rc::new)).clone()
    }

    pub fn spend(&self, steps: usize) -> Result<(), Fault> {
        self.steps.set(self.steps.get().saturating_add(steps));
        if self.steps.get() > MOST_STEPS {
            refuse!(
                "its prims and their references number over {MOST_STEPS}; --object picks a part"
            );
        }
        Ok(())
    }
}
