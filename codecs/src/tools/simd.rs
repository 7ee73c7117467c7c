//! Run-time choice of the instruction set. Rust never fuses or reorders float operations, so the
//! choice changes only the speed.

/// Runs a block with the widest instruction set. Whatever it calls must be `#[inline(always)]`.
macro_rules! vectorised {
    ($body:block) => {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || $body,
        )
    };
}

pub(crate) use vectorised;
