//! What each release saved still works. These need the test data.

use crate::support::{Sandbox, table, text};

const RELEASES: [&str; 2] = ["8d945cb", "a933637"];

#[test]
#[ignore = "needs the test data"]
fn released_runs_open_merge_and_pass_their_check() {
    let sandbox = Sandbox::new();
    let baselines = RELEASES.map(|release| text(&format!("released/{release}/baseline")));
    let mut count = 0;
    for baseline in &baselines {
        sandbox.run_with(&["check", baseline]).exits(0);
        count += table(format!("{baseline}/results.csv").as_ref()).len();
    }
    sandbox.run_with(&["report", &baselines[0], &baselines[1], "--out", "merged"]).exits(0);
    assert_eq!(sandbox.rows("merged").len(), count);
    sandbox.run("check merged").exits(0);
}
