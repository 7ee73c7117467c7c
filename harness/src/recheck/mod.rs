//! Running a baseline's suite again: as its file now is, for some codecs only, and once more where a time is in doubt.

mod narrowing;
mod timing;

pub(crate) use narrowing::{accept_codecs, narrow};
pub(crate) use timing::settle_times;

use std::path::Path;

use anyhow::{Result, ensure};

use crate::api;
use crate::observer::Observer;
use crate::suite::{Part, Rivals, Suite, real};

/// The suite that a baseline was made from, as it is now and with the flags that it was run with.
pub(crate) fn present_suite(
    saved: &Suite,
    named: Option<&Path>,
    observer: &dyn Observer,
) -> Result<Suite> {
    let origin = saved.tracking.origin.as_ref();
    let file = match (named, origin) {
        (Some(file), _) => file.to_owned(),
        (None, Some(origin)) if origin.file.is_file() => origin.file.clone(),
        (None, origin) => {
            let cause = match origin {
                Some(origin) => format!("the suite file {} is gone", real(&origin.file)?.display()),
                None => "the baseline names no suite file".into(),
            };
            observer.inform(format_args!(
                "{cause}, so the baseline's own copy of the suite is run; --suite FILE names a file"
            ));
            let mut suite = saved.clone();
            drop_lost_rivals(&mut suite, observer);
            return Ok(suite);
        }
    };
    ensure!(file.to_str().is_some(), "{} is not UTF-8", file.display());
    let mut suite = api::Suite::load(&file.to_string_lossy())?.0;

    for overrides in origin.iter().flat_map(|origin| &origin.overrides) {
        if overrides.has_own_sequences {
            suite.replace_sequences(&saved.parts[0].coding.sequences)?;
        }
        suite.apply(overrides);
        if overrides.has_own_report {
            suite.presenting = saved.presenting.clone();
        }
    }
    suite.presenting.recall_lost_points(&saved.presenting);
    drop_lost_rivals(&mut suite, observer);
    // Defaults that have changed since would move the baseline's errors.
    let old = saved.parts[saved.parts.len() - 1].measuring.method;
    for Part { measuring, .. } in &mut suite.parts {
        let method = &mut measuring.method;
        method.precision = method.precision.or(old.precision);
        if method.precision == old.precision {
            method.sampling = method.sampling.or(old.sampling);
        }
    }
    Ok(suite)
}

/// The gate judges no recorded row, so it does not need the runs that they came from.
fn drop_lost_rivals(suite: &mut Suite, observer: &dyn Observer) {
    let lost: Vec<Rivals> =
        suite.presenting.with.extract_if(.., |rivals| rivals.is_gone()).collect();
    for rivals in lost {
        observer
            .inform(format_args!("the run `{}` is gone, so its rows are left out", rivals.name()));
        suite.presenting.forget_curves();
    }
}
