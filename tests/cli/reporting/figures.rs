//! `plot` and a suite's figures. The `.tex` form shows the very numbers that are drawn.

use super::points::{RIVAL, with_run};
use crate::support::{CLOTH, Sandbox};

fn tex(sandbox: &Sandbox, options: &str) -> String {
    sandbox.run(&format!("plot run --out f.tex {options}")).exits(0);
    sandbox.read("f.tex")
}

fn legend(tex: &str) -> Vec<&str> {
    tex.lines().filter_map(|line| line.split_once(r"{\strut ")?.1.strip_suffix("};")).collect()
}

#[test]
fn each_unit_gives_hand_worked_coordinates() {
    let sandbox = with_run();
    for (options, points) in [
        ("", "(1,0.8) (2,0.4) (4,0.2)"),
        ("--model-units", "(1,0.4) (2,0.2) (4,0.1)"),
        ("--metric d1_db --rate kbit_per_frame", "(2,60) (4,70) (8,80)"),
        ("--metric d1_db --rate mbit_per_s", "(0.06,60) (0.12,70) (0.24,80)"),
        ("--metric d1_db --rate mbit-per-s --fps 25", "(0.05,60) (0.1,70) (0.2,80)"),
        ("--metric d1_db --rate ratio", "(96,60) (48,70) (24,80)"),
    ] {
        let tex = tex(&sandbox, &format!("--seq basket --curve mine {options}"));
        assert!(tex.contains(&format!("coordinates {{{points}}}")), "{options}: {tex}");
    }
}

#[test]
fn megabits_a_second_follow_the_sequences_own_frame_rate() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&format!("run --seq {CLOTH} --fps 24 --codec draco --metrics kg --out run"))
        .exits(0);
    assert!(tex(&sandbox, "--rate mbit_per_s").contains("Mbit/s at 24 frames/s"));
}

#[test]
fn curves_are_chosen_named_and_ordered_under_one_legend() {
    let sandbox = with_run();
    sandbox.write("rival.csv", RIVAL);
    let ranked = tex(&sandbox, "");
    assert_eq!(legend(&ranked), ["mine", "draco"]);
    assert_eq!(ranked.matches(r"\begin{axis}").count(), 2);

    let named =
        tex(&sandbox, "--seq basket=B_1 --curve draco=a=50% --curve mine --points rival.csv");
    assert_eq!(legend(&named), [r"a=50\%", "mine", "Rival (published)"]);
    assert!(named.contains(r"title={B\_1}") && named.contains("ylabel={D1 PSNR (dB)}"), "{named}");
    assert_eq!(named.matches("fill=white").count(), 1, "only the published markers are hollow");
    let renamed = tex(&sandbox, "--curve Rival=Theirs --points rival.csv");
    assert_eq!(legend(&renamed), ["Theirs (published)"]);
    assert!(!sandbox.read("run/run.json").contains("Rival"), "a figure leaves its run alone");
}

#[test]
fn a_range_sets_the_axis_and_cuts_what_lies_far_beyond() {
    let sandbox = with_run();
    let tex = tex(
        &sandbox,
        "--seq basket --curve mine --metric d1_db --x-scale linear --x-range 0.5..1.5 --y-range 55..75",
    );
    assert!(
        tex.contains("xmode=linear, xmin=0.5, xmax=1.5") && tex.contains("ymin=55, ymax=75"),
        "{tex}"
    );
    assert!(tex.contains("{(1,60) (2,70) (2.5,72.5)}"), "{tex}");
}

#[test]
fn every_form_has_the_size_that_was_asked_for() {
    let sandbox = with_run();
    sandbox.run("plot run --seq basket --size 3x2in --out f.svg --out f.PNG --out f.pdf").exits(0);
    assert!(sandbox.read("f.svg").contains("width=\"216.00pt\" height=\"144.00pt\""));
    let png = std::fs::read(sandbox.path("f.PNG")).unwrap();
    assert_eq!(png[16..24], *[1800u32, 1200].map(u32::to_be_bytes).as_flattened());
    let pdf = std::fs::read(sandbox.path("f.pdf")).unwrap();
    assert!(String::from_utf8_lossy(&pdf).contains("/MediaBox [0 0 216 144]"));
}

#[test]
fn a_wrong_choice_is_refused_with_the_valid_ones() {
    let sandbox = with_run();
    let cases: [(&str, &[&str]); 13] = [
        ("--curve nobody", &["`nobody`", "draco; mine"]),
        ("--curve mine --curve mine=again", &["named twice"]),
        ("--seq cow", &["`cow`", "basket; other"]),
        ("--metric psnr", &["`psnr`", "d1_db"]),
        ("--metric kg", &["no `kg`, only surface_rms, d1_db"]),
        ("--rate kbps", &["`kbps`", "kbit_per_frame"]),
        ("--size huge", &["column, page"]),
        ("--size 30mm --across 2", &["too small"]),
        ("--font-size 100", &["4 to 40"]),
        ("--x-range 5..1", &["rising"]),
        ("--x-range 0..5", &["above zero"]),
        ("--x-range 100..", &["no point lies within"]),
        ("--out f.jpg", &[".svg, .pdf, .png or .tex"]),
    ];
    for (options, words) in cases {
        sandbox.run(&format!("plot run --out f.svg {options}")).exits(2).says(words);
        assert!(!sandbox.path("f.svg").exists());
    }
}

#[test]
fn a_suites_figures_are_checked_first_and_redrawn_with_the_run() {
    let sandbox = Sandbox::new();
    let write = |figure: &str| {
        let head =
            format!("sequences = ['{CLOTH}']\nmetrics = ['kg']\ncodecs = ['draco', 'meshopt']");
        sandbox.write("suite.toml", format!("{head}\n[[figure]]\n{figure}"));
    };
    for (figure, words) in [
        ("out = 'rd.tex'\ncurves = ['harmonic']", "draco; meshopt"),
        ("out = 'rd.tex'\nmetrics = 'sted'", "no `sted`"),
        ("out = '../rd.tex'", "plain name"),
        ("out = ['rd.tex', 'RD.tex']", "two figures"),
        ("curves = 'draco'", "needs `out`"),
    ] {
        write(figure);
        sandbox.run("run suite.toml --out run").exits(2).says(&[words]);
        assert!(!sandbox.path("run").exists());
    }
    write(
        "out = ['rd.tex', 'rd.pdf']\ncurves = ['meshopt=M', 'draco']\nrate = 'ratio'\nsize = '9x6cm'\nx_range = '1..'",
    );
    sandbox.run("run suite.toml --out run").exits(0);
    let same =
        tex(&sandbox, "--curve meshopt=M --curve draco --rate ratio --size 9x6cm --x-range 1..");
    assert_eq!(sandbox.read("run/figures/rd.tex"), same);
    sandbox.run("report run --out again").exits(0);
    assert_eq!(sandbox.read("again/figures/rd.tex"), same);

    write("out = 'rd.tex'\nx_range = '1e6..'");
    sandbox
        .run("run suite.toml --out run")
        .exits(0)
        .says(&["rd.tex is not drawn", "no point lies"]);
    assert!(
        !sandbox.path("run/figures/rd.tex").exists(),
        "an old figure must not pass for the new one"
    );
}

#[test]
fn signs_become_latexs_own_and_labels_may_be_latex() {
    let sandbox = with_run();
    let tex = tex(&sandbox, "--seq basket --curve mine=λ=0.1 --y-label RMS×10⁻³");
    assert!(tex.contains(r"\lambda") && tex.contains(r"\times") && tex.contains("^{-3}"), "{tex}");
    assert!(
        tex.lines().all(|line| line.starts_with('%') || line.is_ascii()) && !tex.contains("U+")
    );
    sandbox.run("plot run --curve mine=猫 --out f.tex").exits(0).says(&["warning", "猫"]);
    sandbox.run(r"plot run --curve mine=$\alpha_1$ --latex-labels --out f.tex").exits(0);
    assert_eq!(legend(&sandbox.read("f.tex")), [r"$\alpha_1$"]);
}

#[test]
fn a_published_curve_without_the_metric_gets_a_warning_and_no_caption() {
    let sandbox = with_run();
    let lines = ["A,4,60,,from A", "A,16,80,,from A", "B,4,,0.4,from B", "B,16,,0.1,from B"];
    let lines = lines.map(|line| format!("basket,{line}\n")).concat();
    sandbox.write("p.csv", format!("sequence,curve,bpvf,d1_db,surface_rms,note\n{lines}"));
    let ran = sandbox.run("plot run --seq basket --metric d1_db --points p.csv --out f.tex");
    let all = format!("{}{}", ran.stdout, ran.stderr);
    assert!(all.contains("from A") && !all.contains("from B"), "{all}");
    assert!(
        ran.exits(0).stderr.lines().any(|line| line.starts_with("warning") && line.contains("`B`"))
    );
}

#[test]
fn a_report_warns_of_missing_letters_and_tells_its_sequences_apart() {
    let sandbox = Sandbox::new();
    let entry = |name| format!("{{ source = '{CLOTH}', name = '{name}' }}");
    let sequences = ["猫", "犬"].map(entry).join(",");
    sandbox.write("suite.toml", format!("sequences = [{sequences}]\ncodecs = ['draco']"));
    sandbox.run("run suite.toml --out run").exits(0).says(&["warning", "猫"]);
    let charts = sandbox.files("run/charts");
    assert!(["猫-kg.svg", "犬-kg.svg"].iter().all(|name| charts.contains(&name.to_string())));
}
