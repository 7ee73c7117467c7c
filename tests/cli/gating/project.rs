//! A small codec under development, with a suite, a configuration file and a build.

use std::process::Command;

use crate::support::{Sandbox, finish};

const SUITE: &str = r#"
sequences = ["synth:cloth:vertices=300,frames=2"]
codecs = ["mine"]
metrics = ["kg"]
build = "sh -n source.sh && cp source.sh codec.sh"

[tolerances]
judge = "curves"
bd = 4

[[external]]
name = "mine"
per = "frame"
encode = ["sh", "codec.sh", "{input}", "{stream}", "{suite}/codec.cfg", "{bits}"]
decode = ["sh", "-c", 'tr -d "\000" < "$0" | sed 1d | awk -f "$2"  > "$1"', "{stream}", "{output}", "{suite}/decode.awk"]
params = { bits = [6, 8, 10, 12] }
knob = "bits"
"#;

/// The stream is the rounded frame, filled up to a size that grows with the bits as a real codec's would.
const SOURCE: &str = r#"
SCALE=1
. "$3"
echo "$4" >> "${CALLS:-/dev/null}"
# hook
echo header > "$2"
awk -v bits="$4" -v scale="$SCALE" '
    $1 == "v" { for (i = 2; i <= 4; i++) $i = sprintf("%.7f", int(($i + 8) * 2 ^ bits / scale + 0.5) * scale / 2 ^ bits - 8) }
    { print }' "$1" >> "$2"
size=$(awk -v bits="$4" -v scale="$SCALE" -v cost="$COST" 'BEGIN { printf "%d", cost * (bits - log(scale) / log(2)) }')
head -c $((size - $(wc -c < "$2"))) /dev/zero >> "$2"
"#;

impl Sandbox {
    /// It is built, and is not yet a repository.
    pub fn with_project() -> Self {
        let sandbox = Self::new();
        sandbox.write("suite.toml", SUITE);
        sandbox.write("source.sh", SOURCE);
        sandbox.write("codec.sh", SOURCE);
        sandbox.write("decode.awk", "{ print }\n");
        sandbox.write("codec.cfg", "COST=10000\n");
        sandbox.write(".gitignore", "codec.sh\nbaseline\nout\ncalls\n");
        sandbox
    }

    #[track_caller]
    pub fn edit(&self, file: &str, old: &str, new: &str) {
        let text = self.read(file);
        assert!(text.contains(old), "`{old}` in {file}");
        self.write(file, text.replacen(old, new, 1));
    }

    #[track_caller]
    pub fn git(&self, arguments: &[&str]) -> String {
        let mut command = Command::new("git");
        command.args(["-c", "user.name=Test", "-c", "user.email=test@example.org"]);
        command
            .args(["-c", "protocol.file.allow=always"])
            .args(arguments)
            .current_dir(self.path("."));
        command.env("GIT_CONFIG_GLOBAL", "/dev/null");
        finish(&mut command).exits(0).stdout.trim().into()
    }

    /// Gives the new commit's hash.
    pub fn commit(&self, subject: &str) -> String {
        if !self.path(".git").exists() {
            self.git(&["init", "--quiet", "--initial-branch=main"]);
        }
        self.git(&["add", "--all"]);
        self.git(&["commit", "--quiet", "--allow-empty", "--message", subject]);
        self.git(&["rev-parse", "HEAD"])
    }
}
