//! The time of one frame, with what the frame's meshes share.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use crate::error::Fault;

pub(crate) struct Moment {
    /// In the file's own unit.
    pub time: f64,
    /// A sample this near is taken to be at that time, which rounding may have missed.
    pub slack: f64,
    /// By the address and the type of what each belongs to.
    known: RefCell<HashMap<(usize, TypeId), Rc<dyn Any>>>,
}

impl Moment {
    pub fn at(time: f64) -> Self {
        Self::near(time, 0.0)
    }

    pub fn near(time: f64, slack: f64) -> Self {
        Self { time, slack, known: RefCell::default() }
    }

    /// Works out a transform or a pose once a frame, however many meshes ask. `owner` must outlive the moment.
    pub fn once<Owner: 'static, T: 'static>(
        &self,
        owner: &Owner,
        work: impl FnOnce() -> Result<T, Fault>,
    ) -> Result<Rc<T>, Fault> {
        let key = (std::ptr::from_ref(owner).addr(), TypeId::of::<Owner>());
        let known = self.known.borrow().get(&key).cloned();
        if let Some(value) = known.and_then(|value| value.downcast().ok()) {
            return Ok(value);
        }
        let value = Rc::new(work()?);
        self.known.borrow_mut().insert(key, Rc::clone(&value) as Rc<dyn Any>);
        Ok(value)
    }
}
