//! How much memory a run may take.

use std::fs;
use std::path::Path;

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// The share of what the system allows that a run takes unless it is told otherwise.
const USUAL_SHARE: f64 = 0.8;

/// The program's code, its stacks, its rows and the allocator's slack.
const OVERHEAD: u64 = 40 << 20;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Budget {
    pub bytes: u64,
}

impl Budget {
    /// A limit on the address space holds whatever is asked, since passing it aborts the program.
    pub fn new(asked: Option<u64>, threads: usize) -> Self {
        let most_of = |bytes: u64| (bytes as f64 * USUAL_SHARE) as u64;
        let allowed = || {
            let system = System::new_with_specifics(
                RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
            );
            let machine = Some(system.total_memory()).filter(|&bytes| bytes > 0);
            let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
            let limits = [
                machine,
                cgroup_limit(&groups, Path::new("/sys/fs/cgroup")),
                slurm_limit(|name| std::env::var(name).ok()),
            ];
            limits.into_iter().flatten().min().map_or(u64::MAX, most_of)
        };
        let addressable = address_space(threads).map_or(u64::MAX, |free| most_of(free) + OVERHEAD);
        Self { bytes: asked.unwrap_or_else(allowed).min(addressable) }
    }

    /// What is left for originals and jobs.
    pub fn for_work(self) -> u64 {
        self.bytes.saturating_sub(OVERHEAD)
    }

    /// The budget that would leave this much for work.
    pub fn leaving(work: u64) -> Self {
        Self { bytes: work.saturating_add(OVERHEAD) }
    }
}

impl std::fmt::Display for Budget {
    /// As `--memory` takes it, and rounded up.
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.bytes.div_ceil(1_000_000) {
            megabytes @ ..1000 => write!(formatter, "{megabytes}M"),
            megabytes => write!(formatter, "{}G", megabytes.div_ceil(100) as f64 / 10.0),
        }
    }
}

/// Bytes from `150M`, `1.5 GB` or `2GiB`. A bare number is refused, since programs differ on its unit.
pub(crate) fn parse_size(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_lowercase();
    let number = lower.trim_end_matches(char::is_alphabetic);
    let unit = lower[number.len()..].trim_end_matches('b');
    let base: f64 = if unit.ends_with('i') { 1024.0 } else { 1000.0 };
    let power =
        ["k", "m", "g", "t"].iter().position(|&prefix| prefix == unit.trim_end_matches('i'));
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(count, power)| count * base.powi(power as i32 + 1));
    let bytes = bytes.filter(|&bytes| bytes >= 1.0).map(|bytes| bytes as u64);
    bytes.ok_or(format!("`{text}` is not a size such as 500M or 8G"))
}

/// The least limit of the process's own group and of those above it, in either version of cgroups.
fn cgroup_limit(groups: &str, root: &Path) -> Option<u64> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (folder, files, group): (_, &[&str], _) =
            match line.splitn(3, ':').collect::<Vec<_>>()[..] {
                // Above `memory.high` the kernel throttles the run.
                [_, "", group] => (root.to_owned(), &["memory.max", "memory.high"], group),
                [_, "memory", group] => (root.join("memory"), &["memory.limit_in_bytes"], group),
                _ => continue,
            };
        for above in Path::new(group.trim_start_matches('/')).ancestors() {
            for file in files {
                let text = fs::read_to_string(folder.join(above).join(file)).unwrap_or_default();
                limits.extend(text.trim().parse::<u64>().ok());
            }
        }
    }
    limits.into_iter().min()
}

/// Slurm counts in MiB, and 0 means the whole node.
fn slurm_limit(variable: impl Fn(&str) -> Option<String>) -> Option<u64> {
    let number = |name: &str| variable(name)?.parse::<u64>().ok().filter(|&number| number > 0);
    let by_cpu = || {
        Some(number("SLURM_MEM_PER_CPU")?.saturating_mul(number("SLURM_CPUS_ON_NODE").unwrap_or(1)))
    };
    Some(number("SLURM_MEM_PER_NODE").or_else(by_cpu)?.saturating_mul(1 << 20))
}

/// What `ulimit -v` or `ulimit -d` leaves once every thread has its stack.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "std has no resource limits")]
fn address_space(threads: usize) -> Option<u64> {
    const STACKS_A_JOB: u64 = 20 << 20;
    let limit = |resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the pointer is good for the call.
        unsafe { libc::getrlimit(resource, &raw mut limit) };
        Some(limit.rlim_cur).filter(|&bytes| bytes != libc::RLIM_INFINITY)
    };
    let limit = [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(limit).min()?;
    let per_thread = STACKS_A_JOB + crate::allocator::share_one_arena();
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let size = status.lines().find_map(|line| {
        line.strip_prefix("VmSize:")?.trim().strip_suffix(" kB")?.parse::<u64>().ok()
    });
    Some(limit.saturating_sub(size.unwrap_or(0) * 1024 + threads as u64 * per_thread))
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn address_space(_: usize) -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_need_a_unit_and_are_shown_rounded_up() {
        let sizes = ["150M", "1.5 GB", "2GiB", "64k"].map(parse_size);
        assert_eq!(sizes, [150_000_000, 1_500_000_000, 2 << 30, 64_000].map(Ok));
        assert!(
            ["150", "-1G", "0M", "G", "3 bananas", "1,5G"]
                .iter()
                .all(|text| parse_size(text).is_err())
        );
        assert_eq!(
            [149_000_001, 2_010_000_000].map(|bytes| Budget { bytes }.to_string()),
            ["150M", "2.1G"]
        );
    }

    #[test]
    fn the_tightest_cgroup_and_the_slurm_job_set_limits() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("job/step/memory.max", "max"),
            ("job/memory.max", "500\n"),
            ("memory.max", "900"),
            ("job/throttled/memory.high", "300"),
            ("memory/old/memory.limit_in_bytes", "70"),
        ] {
            meshbench_datasets::write_atomically(&root.path().join(file), limit.as_bytes())
                .unwrap();
        }
        assert_eq!(cgroup_limit("0::/job/step", root.path()), Some(500));
        assert_eq!(cgroup_limit("0::/job/throttled", root.path()), Some(300));
        assert_eq!(cgroup_limit("5:cpu:/job\n4:memory:/old", root.path()), Some(70));
        let by_cpu = |name: &str| (!name.ends_with("PER_NODE")).then(|| "3".to_owned());
        assert_eq!([slurm_limit(by_cpu), slurm_limit(|_| Some("0".into()))], [Some(9 << 20), None]);
    }
}
