use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const CLOTH: &str = "synth:cloth:vertices=150,frames=8";

/// A codec in shell that copies its input and pads the stream by the percentage in `padding`.
pub const COPY_SUITE: &str = r#"
sequences = ["synth:cloth:vertices=60,frames=3"]
codecs = ["copy"]
metrics = ["kg"]

[[external]]
name = "copy"
encode = ["sh", "encode.sh", "{input}", "{stream}", "{suite}", "{level}"]
decode = ["sh", "-c", 'tar -xf "$0" -C "$1"', "{stream}", "{output}"]
params = { level = [1, 2] }
files = ["padding"]
"#;

pub const COPY_ENCODER: &str = r#"
echo "$4" >> "$3/calls"
tar -cf "$2" -C "$1" .
head -c $(( $(wc -c < "$2") * $(cat "$3/padding") / 100 )) /dev/zero >> "$2"
"#;

/// It rounds one frame to the step in `rate.cfg`, divided by its parameter. Equal jobs give equal bytes.
pub const ROUNDING_CODEC: &str = r#"
[[external]]
name = "rounding"
per = "frame"
encode = ["sh", "round.sh", "{input}", "{stream}", "{suite}", "--config={suite}/rate.cfg", "{fineness}"]
decode = ["sh", "-c", 'gzip -dc < "$0" > "$1"', "{stream}", "{output}"]
knob = "fineness"
"#;

pub const ROUNDING_ENCODER: &str = r#"
echo "$5" >> "$3/calls"
awk -v step="$(cat "${4#--config=}")" -v fineness="$5" '
    $1 == "v" { for (i = 2; i <= 4; i++) $i = int($i * fineness / step) * step / fineness }
    { print }' "$1" | gzip -n > "$2"
"#;

pub type Row = BTreeMap<String, String>;

/// An empty folder to run in, with its own data folder.
pub struct Sandbox(tempfile::TempDir);

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        assert!(
            words.iter().all(|word| self.stdout.contains(word) || self.stderr.contains(word)),
            "{words:?} in\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.exits(0).stdout).unwrap()
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with_copy_codec() -> Self {
        let sandbox = Self::new();
        [("suite.toml", COPY_SUITE), ("encode.sh", COPY_ENCODER), ("padding", "0")]
            .into_iter()
            .for_each(|(name, text)| sandbox.write(name, text));
        sandbox
    }

    /// The suite has the given keys, and the codec `rounding` at two settings.
    pub fn with_rounding_codec(keys: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("suite.toml", format!("{keys}{ROUNDING_CODEC}params.fineness = [1, 8]"));
        sandbox.write("round.sh", ROUNDING_ENCODER);
        sandbox.write("rate.cfg", "0.1");
        sandbox
    }

    /// How often a command line called the encoder of `copy` or `rounding`.
    #[track_caller]
    pub fn encoder_calls(&self, line: &str) -> usize {
        self.write("calls", "");
        self.run(line).exits(0);
        self.read("calls").lines().count()
    }

    /// Every file and folder below a folder, by its path from there.
    pub fn files(&self, folder: &str) -> Vec<String> {
        let mut files = Vec::new();
        for entry in std::fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            if entry.path().is_dir() {
                let inner = self.files(&format!("{folder}/{name}"));
                files.push(format!("{name}/"));
                files.extend(inner.iter().map(|file| format!("{name}/{file}")));
            } else {
                files.push(name);
            }
        }
        files.sort();
        files
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// It can download, so it is only for tests with a loopback server.
    pub fn online(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_meshbench"));
        command.args(arguments).current_dir(self.0.path()).env("MESHBENCH_DATA", self.path("data"));
        for name in [
            "MESHBENCH_CATALOGUE",
            "MESHBENCH_MIRROR",
            "ALL_PROXY",
            "HTTP_PROXY",
            "HTTPS_PROXY",
            "NO_PROXY",
        ] {
            command.env_remove(name).env_remove(name.to_lowercase());
        }
        command
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        self.online(&[arguments, &["--offline"]].concat())
    }

    pub fn run_with(&self, arguments: &[&str]) -> Ran {
        finish(&mut self.command(arguments))
    }

    /// The arguments are the words of `line`.
    pub fn run(&self, line: &str) -> Ran {
        self.run_with(&line.split_whitespace().collect::<Vec<_>>())
    }

    pub fn rows(&self, folder: &str) -> Vec<Row> {
        table(&self.path(folder).join("results.csv"))
    }

    /// A copy of a saved run with these rows, as a spreadsheet would save them.
    pub fn save_rows(&self, from: &str, folder: &str, rows: &[Row]) {
        let line = |cells: Vec<&String>| {
            cells.iter().map(|cell| format!("\"{cell}\"")).collect::<Vec<_>>().join(";") + "\r\n"
        };
        let lines: String = [line(rows[0].keys().collect())]
            .into_iter()
            .chain(rows.iter().map(|row| line(row.values().collect())))
            .collect();
        self.write(&format!("{folder}/results.csv"), format!("\u{feff}{lines}"));
        self.write(&format!("{folder}/run.json"), self.read(&format!("{from}/run.json")));
    }

    pub fn rows_without_times(&self, folder: &str) -> Vec<Row> {
        let usage = ["encode_s", "decode_s", "encode_cpu_s", "decode_cpu_s", "peak_memory"];
        let mut rows = self.rows(folder);
        rows.iter_mut().for_each(|row| row.retain(|name, _| !usage.contains(&name.as_str())));
        rows
    }
}

pub fn finish(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Ran { code: output.status.code().unwrap_or(-1), stdout, stderr }
}

/// A CSV reader that shares no code with the program's.
pub fn table(path: &Path) -> Vec<Row> {
    let text = std::fs::read_to_string(path).unwrap();
    let (text, separator) = text.strip_prefix('\u{feff}').map_or((&*text, ','), |rest| (rest, ';'));
    let cells = |line: &str| {
        let (mut cells, mut is_quoted, mut last) = (vec![String::new()], false, ' ');
        for character in line.chars() {
            match character {
                '"' if last == '"' && !is_quoted => cells.last_mut().unwrap().push('"'),
                '"' => {}
                _ if character == separator && !is_quoted => cells.push(String::new()),
                _ => cells.last_mut().unwrap().push(character),
            }
            is_quoted ^= character == '"';
            last = character;
        }
        cells
    };
    let header = cells(text.lines().next().unwrap());
    text.lines().skip(1).map(|line| header.iter().cloned().zip(cells(line)).collect()).collect()
}

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("{column} in {row:?}"))
}

pub fn in_repository(path: &str) -> String {
    format!("{}/../{path}", env!("CARGO_MANIFEST_DIR"))
}

/// A path in the test data, which only ignored tests may need.
pub fn data(path: &str) -> PathBuf {
    let folder = std::env::var_os("MESHBENCH_TEST_DATA").expect("MESHBENCH_TEST_DATA is set");
    std::path::absolute(folder).unwrap().join(path)
}

pub fn text(path: &str) -> String {
    data(path).display().to_string()
}
