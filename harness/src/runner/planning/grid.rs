//! From one of a suite's codec entries to the points that it runs at.

use anyhow::{Result, ensure};
use meshbench_codecs::{Declaration, Grid, Params, Value};

use crate::identity::{CurveName, JobId, Portion, Search, Target};
use crate::runner::target;
use crate::suite::{CodecEntry, Coding, Values};

const MOST_PREFIXES: usize = 10_000;

/// A job, on whichever sequence.
pub(super) struct GridPoint {
    pub params: Params,
    pub search: Option<Search>,
    pub portion: Option<Portion>,
    pub id: JobId,
    pub curve: CurveName,
}

/// Spells the entry's grid out in it, and gives its points. `grid` is what the entry's SPEC chose.
pub(super) fn expand(
    entry: &mut CodecEntry,
    coding: &Coding,
    declaration: &Declaration,
    mut grid: Grid,
) -> Result<Vec<GridPoint>> {
    entry.params.iter().try_for_each(|(name, values)| grid.set(name, &values.0))?;
    let kg = coding.target_kg.iter().copied().map(Target::Kg);
    let bpvf = coding.target_bpvf.iter().copied().map(Target::Bpvf);
    let mut targets: Vec<Option<Target>> = kg.chain(bpvf).map(Some).collect();
    let portions = portions(entry, coding, declaration)?;
    let is_searched = !targets.is_empty();
    if is_searched {
        target::check_knob_is_free(declaration, &grid)?;
    } else {
        targets.push(None);
    }
    if let Some(knob) = declaration
        .knob()
        .filter(|knob| !grid.is_set(&knob.name) && (is_searched || portions != [None]))
    {
        grid.set(&knob.name, &[knob.default.to_string()])?;
    }

    let along = if portions == [None] { swept(declaration, &grid, is_searched) } else { None };
    let mut points = Vec::new();
    for params in grid.sweep()? {
        for &target in &targets {
            let knob = declaration.knob().cloned();
            let search = target.map(|target| Search { target, knob, hint: None });
            for &portion in &portions {
                let (id, curve) = identify(declaration, &params, along, target, portion);
                let curve = entry.label.clone().map_or(curve, CurveName);
                points.push(GridPoint {
                    params: params.clone(),
                    search: search.clone(),
                    portion,
                    id,
                    curve,
                });
            }
        }
    }
    *entry = spelled_out(entry, declaration, &grid, is_searched);
    Ok(points)
}

/// The parameter that varies along a curve: the knob, or with the knob held, the one number that varies.
fn swept<'a>(declaration: &'a Declaration, grid: &'a Grid, is_searched: bool) -> Option<&'a str> {
    let knob = declaration.knob.as_deref();
    let is_numeric = |value: &Value| value.to_string().parse::<f64>().is_ok();
    let varying: Vec<&str> = grid
        .axes()
        .filter(|(_, values)| values.len() > 1 && values.iter().all(is_numeric))
        .map(|(name, _)| name)
        .collect();
    let knob_varies = grid.axes().any(|(name, values)| Some(name) == knob && values.len() > 1);
    match varying[..] {
        [only] if !is_searched && !knob_varies => Some(only),
        _ => knob,
    }
}

fn spelled_out(
    entry: &CodecEntry,
    declaration: &Declaration,
    grid: &Grid,
    is_searched: bool,
) -> CodecEntry {
    let axes =
        grid.axes().filter(|(name, _)| !is_searched || declaration.knob.as_deref() != Some(name));
    let params = axes.map(|(name, values)| {
        (name.into(), Values(values.iter().map(ToString::to_string).collect()))
    });
    CodecEntry { name: declaration.name.clone(), params: params.collect(), ..entry.clone() }
}

fn portions(
    entry: &CodecEntry,
    coding: &Coding,
    declaration: &Declaration,
) -> Result<Vec<Option<Portion>>> {
    let is_asked = entry.prefixes.is_some() || !entry.layers.is_empty();
    ensure!(
        declaration.is_progressive || !is_asked,
        "{} is not progressive, so it takes no `prefixes` or `layers`",
        declaration.name
    );
    let count = entry
        .prefixes
        .or(coding.prefixes.filter(|_| declaration.is_progressive && !is_asked))
        .map_or(0, usize::from);
    ensure!(count <= MOST_PREFIXES, "`prefixes` may be at most {MOST_PREFIXES}");
    let prefixes = (1..=count).map(|rank| Portion::Prefix { rank, count });
    let all: Vec<_> = prefixes
        .chain(entry.layers.iter().map(|layers| Portion::Layers(layers.get())))
        .map(Some)
        .collect();
    Ok(if all.is_empty() { vec![None] } else { all })
}

/// A job's id, and its curve's name: the codec with whatever is off its default and stays the same
/// along the curve.
fn identify(
    declaration: &Declaration,
    params: &Params,
    along: Option<&str>,
    target: Option<Target>,
    portion: Option<Portion>,
) -> (JobId, CurveName) {
    let mut id = Vec::new();
    let mut unusual = Vec::new();
    for (parameter, (name, value)) in declaration.parameters.iter().zip(params.iter()) {
        let is_knob = declaration.knob() == Some(parameter);
        let is_listed = params.listed().any(|(listed, _)| listed == name);
        if is_listed && (!is_knob || target.is_none()) {
            id.push(format!("{name}={value}"));
        }
        if *value != parameter.default && Some(name) != along {
            unusual.push(format!("{name}={value}"));
        }
    }
    id.extend(target.map(|target| target.to_string()));
    unusual.extend(target.filter(|_| portion.is_some()).map(|target| target.to_string()));
    id.extend(portion.map(|portion| portion.to_string()));
    let suffix = match portion {
        Some(Portion::Prefix { .. }) => " by prefix",
        Some(Portion::Layers(_)) => " by layer",
        None => "",
    };
    let separator = if unusual.is_empty() { "" } else { ":" };
    let curve = format!("{}{separator}{}{suffix}", declaration.name, unusual.join(","));
    (JobId(id.join(",")), CurveName(curve))
}
