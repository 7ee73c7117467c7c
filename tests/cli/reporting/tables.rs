//! `table` and a suite's tables, on rows whose answers are plain by hand.

use super::points::{RIVAL, with_run};
use crate::support::{CLOTH, Sandbox, number, table};

fn written(sandbox: &Sandbox, options: &str, name: &str) -> String {
    sandbox.run(&format!("table run --out {name} {options}")).exits(0);
    sandbox.read(name)
}

#[test]
fn bd_rates_are_chosen_named_and_the_best_is_bold() {
    let sandbox = with_run();
    sandbox.write("rival.csv", RIVAL);
    let choices =
        "--seq basket=B_1 --metric d1_db --curve mine=50% --curve Rival --points rival.csv";
    let markdown = written(&sandbox, choices, "t.md");
    assert!(markdown.contains("| 50% | **-50.0** |"), "{markdown}");
    assert!(markdown.contains("| Rival (published) | 100.0 |"), "{markdown}");
    let latex = written(&sandbox, choices, "t.tex");
    for part in [r"\toprule", r"B\_1", r"{50\%} & {\boldmath\textbf{$-50.0$}}", "& $100.0$"] {
        assert!(latex.contains(part), "{part} in {latex}");
    }
    written(&sandbox, "--anchor mine --metric surface_rms", "t.csv");
    let rows = table(&sandbox.path("t.csv"));
    assert_eq!((rows.len(), rows[0]["curve"].as_str()), (1, "draco"));
    for column in ["basket", "other", "mean"] {
        assert!((number(&rows[0], column) - 100.0).abs() < 1e-9);
    }
}

#[test]
fn rates_at_errors_are_in_the_chosen_units_and_never_extrapolated() {
    let sandbox = with_run();
    for (options, line) in [
        ("--metric surface_rms --at 0.8,0.2", "| mine | **1.00** | **4.00** |"),
        ("--metric surface_rms --at 0.2 --model-units", "| draco | 4.00 |"),
        ("--metric d1_db --at 65 --rate kbit_per_frame --digits 4", "| mine | **2.828** |"),
        ("--metric d1_db --at 70 --rate ratio", "| mine | **48.0** |"),
        ("--metric d1_db --at 70,90", "| draco | 4.00 | – |"),
    ] {
        let markdown = written(&sandbox, &format!("--seq basket {options}"), "t.md");
        assert!(markdown.contains(line), "{options}: {markdown}");
    }
}

#[test]
fn a_wrong_choice_is_named_and_writes_nothing() {
    let sandbox = with_run();
    for (options, words) in [
        ("--out t.pdf", ".tex, .md or .csv"),
        ("--out t.md --curve mien", "`mien` is not among"),
        ("--out t.md --anchor nobody", "`nobody` is not among"),
        ("--out t.md --at 1 --anchor mine", "no anchor"),
        ("--out t.md --rate ratio", "the same in every unit"),
        ("--out t.md --metric d1_db --at 200", "would be empty"),
    ] {
        sandbox.run(&format!("table run {options}")).exits(2).says(&[words]);
        assert!(!sandbox.path("t.md").exists());
    }
}

#[test]
fn a_suites_table_is_the_commands_and_is_written_again_by_report() {
    let sandbox = Sandbox::new();
    let suite = format!("sequences = ['{CLOTH}']\ncodecs = ['draco', 'predictive']\n[[table]]\n");
    sandbox.write("suite.toml", format!("{suite}out = 'bd.tex'\ncurves = 'predictive=P'"));
    sandbox.run("run suite.toml --out run").exits(0);
    std::fs::remove_file(sandbox.path("run/figures/bd.tex")).unwrap();
    sandbox.run("report run").exits(0);
    let own = written(&sandbox, "--curve predictive=P", "t.tex");
    assert_eq!(sandbox.read("run/figures/bd.tex"), own);

    sandbox.write("suite.toml", format!("{suite}out = 'bd.tex'\nanchor = 'dracko'"));
    sandbox.run("run suite.toml --out other").exits(2).says(&["dracko"]);
    assert!(!sandbox.path("other/results.csv").exists());
}

#[test]
fn the_released_mark_of_an_improved_curve_still_selects_it() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("run --seq {CLOTH} --codec draco --codec pca --out run")).exits(0);
    for name in ["pca", "pca (ours)", "pca (improved)"] {
        sandbox.run_with(&["table", "run", "--curve", name, "--out", "t.md"]).exits(0);
        assert!(sandbox.read("t.md").contains("| pca (improved) |"));
    }
}
