//! Downloads, against a server on the loopback interface.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use meshbench_datasets::{Catalogue, DataError, FetchOptions, Library};

use crate::support::{Sandbox, finish};

const RECIPE: &str = "synth:cloth:vertices=200,frames=3";

struct Request {
    /// The method and the path.
    line: String,
    /// Where a `Range` header asks to start.
    from: Option<usize>,
    /// How many times this path was asked for before.
    repeats: usize,
}

type Log = Vec<(String, Option<usize>)>;

struct Server {
    url: String,
    log: Arc<Mutex<Log>>,
}

fn read_request(stream: &TcpStream) -> (String, Option<usize>) {
    let lines: Vec<String> = BufReader::new(stream)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let from = lines.iter().find_map(|line| {
        line.to_lowercase().strip_prefix("range: bytes=")?.strip_suffix('-')?.parse().ok()
    });
    (
        lines
            .first()
            .and_then(|line| line.rsplit_once(' '))
            .map_or(String::new(), |(start, _)| start.into()),
        from,
    )
}

/// Agrees to a SOCKS 5 request for an IPv4 address, if the client opens with one.
fn accept_socks(mut stream: &TcpStream) {
    let mut start = [0; 2];
    if stream.peek(&mut start[..1]).is_err() || start[0] != 5 {
        return;
    }
    stream.read_exact(&mut start).unwrap();
    stream.read_exact(&mut vec![0; start[1].into()]).unwrap();
    stream.write_all(&[5, 0]).unwrap();
    stream.read_exact(&mut [0; 10]).unwrap();
    stream.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();
}

/// Answers each request with raw bytes and closes. As a proxy, it opens a tunnel to itself.
fn serve(answer: impl Fn(&Request) -> Vec<u8> + Send + Sync + 'static) -> Server {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let server =
        Server { url: format!("http://{}", listener.local_addr().unwrap()), log: Arc::default() };
    let (log, answer) = (Arc::clone(&server.log), Arc::new(answer));
    std::thread::spawn(move || {
        for mut stream in listener.incoming().map_while(Result::ok) {
            let (log, answer) = (Arc::clone(&log), Arc::clone(&answer));
            std::thread::spawn(move || {
                accept_socks(&stream);
                let (mut line, mut from) = read_request(&stream);
                if line.starts_with("CONNECT") {
                    stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
                    (line, from) = read_request(&stream);
                }
                let repeats =
                    log.lock().unwrap().iter().filter(|(earlier, _)| *earlier == line).count();
                log.lock().unwrap().push((line.clone(), from));
                let _hung_up = stream.write_all(&answer(&Request { line, from, repeats }));
            });
        }
    });
    server
}

fn response(status: &str, headers: &str, body: &[u8]) -> Vec<u8> {
    [
        format!(
            "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n{headers}\r\n",
            body.len()
        )
        .as_bytes(),
        body,
    ]
    .concat()
}

struct Fixture {
    sandbox: Sandbox,
    digest: String,
}

impl Fixture {
    fn new() -> Self {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("data convert {RECIPE} site/wrap/%d.obj")).exits(0);
        let digest = sandbox.run(&format!("data info {RECIPE} --json")).json()["digest"]
            .as_str()
            .unwrap()
            .into();
        Self { sandbox, digest }
    }

    /// Serves the files under `site/`, with ranges.
    fn files(&self) -> impl Fn(&Request) -> Vec<u8> + use<> {
        let site = self.sandbox.path("site");
        move |request| match (
            std::fs::read(site.join(request.line.trim_start_matches("GET /"))),
            request.from,
        ) {
            (Ok(body), Some(from)) => response(
                "206 Partial Content",
                &format!("Content-Range: bytes {from}-{}/{}\r\n", body.len() - 1, body.len()),
                &body[from..],
            ),
            (Ok(body), None) => response("200 OK", "", &body),
            (Err(_), _) => response("404 Not Found", "", b""),
        }
    }

    fn list(&self, url: &str) {
        let numbers = if url.contains("%d.") { "numbers = [0, 2]" } else { "" };
        self.sandbox.write(
            "own.toml",
            format!(
                "[[sequence]]\nname = 'flag'\ndigest = '{}'\nurl = '{url}'\n{numbers}",
                self.digest
            ),
        );
    }

    fn fetch(&self, url: &str) -> Result<(), DataError> {
        self.list(url);
        let library = Library::new(
            Catalogue::load([&*self.sandbox.path("own.toml")])?,
            self.sandbox.path("data"),
        );
        let mut options = FetchOptions::default();
        (options.first_wait, options.timeout, options.retries) =
            (Duration::from_millis(1), Duration::from_secs(2), 3);
        library.fetch(library.catalogue.entry("flag")?, &options, &|_| ())
    }

    fn fetch_command(&self, url: &str) -> std::process::Command {
        self.list(url);
        self.sandbox.online(&["data", "fetch", "flag", "--catalogue", "own.toml"])
    }

    #[track_caller]
    fn assert_fetched(&self) {
        assert_eq!(
            self.sandbox.run("data info flag --json --catalogue own.toml").json()["digest"],
            *self.digest
        );
        assert!(self.sandbox.path("data/flag/flag.pc2").exists());
        std::fs::remove_dir_all(self.sandbox.path("data/flag")).unwrap();
    }

    #[track_caller]
    fn assert_refused(&self, url: &str, words: &str) {
        let error = self.fetch(url).unwrap_err().to_string();
        assert!(error.contains(words) && !self.sandbox.path("data/flag").exists(), "{error}");
    }
}

#[test]
fn busy_servers_stalls_and_dropped_connections_are_retried_and_resumed() {
    let fixture = Fixture::new();
    let files = fixture.files();
    let server = serve(move |request| match request.repeats {
        0 => response("429 Too Many Requests", "Retry-After: 0\r\n", b""),
        1 => response("503 Unavailable", "", b""),
        2 if request.line.contains("1.obj") => {
            (std::thread::sleep(Duration::from_secs(4)), Vec::new()).1
        }
        2..5 => files(request)[..2000].to_vec(),
        _ => files(request),
    });
    fixture.fetch(&format!("{}/wrap/%d.obj", server.url)).unwrap();
    fixture.assert_fetched();
    assert!(
        server.log.lock().unwrap().iter().any(|(_, from)| from.is_some_and(|from| from > 5000))
    );
}

#[test]
fn a_failed_fetch_goes_on_where_it_stopped_even_if_ranges_are_ignored() {
    let fixture = Fixture::new();
    let files = fixture.files();
    let server = serve(move |request| match (request.line.contains("2.obj"), request.repeats) {
        (true, 0) => files(request)[..3000].to_vec(),
        (true, 1..4) => response("500 Oops", "", b""),
        _ => files(&Request { line: request.line.clone(), from: None, repeats: 0 }),
    });
    let url = format!("{}/wrap/%d.obj", server.url);
    fixture.assert_refused(&url, "500 Internal Server Error, after 4 tries");
    fixture.fetch(&url).unwrap();
    fixture.assert_fetched();
    assert_eq!(server.log.lock().unwrap().len(), 2 + 5);
}

#[test]
fn wrong_data_is_named_and_never_kept() {
    let mut fixture = Fixture::new();
    let (server, portal) = (
        serve(fixture.files()),
        serve(|_| response("200 OK", "", b"\n<!DOCTYPE html><title>Sign in</title>")),
    );
    fixture.assert_refused(&format!("{}/wrap/%d.obj", portal.url), "HTML page");
    fixture.assert_refused(&format!("{}/gone/%d.obj", server.url), "404");
    fixture.digest = "0".repeat(64);
    fixture.assert_refused(&format!("{}/wrap/%d.obj", server.url), "the catalogue says 0000");
}

#[test]
#[cfg(unix)]
fn archives_unpack_but_no_entry_climbs_out() {
    let fixture = Fixture::new();
    let server = serve(fixture.files());
    let script = "import sys, tarfile, zipfile\n\
        for name, prefix in [('good', 'wrap/'), ('evil', '../../../../../')]:\n\
        \x20   with zipfile.ZipFile(name + '.zip', 'w', zipfile.ZIP_DEFLATED) as z, tarfile.open(name + '.tar.gz', 'w:gz') as t:\n\
        \x20       for i in range(3): z.write(f'wrap/{i}.obj', f'{prefix}{i}.obj'); t.add(f'wrap/{i}.obj', f'{prefix}{i}.obj')";
    finish(
        std::process::Command::new("python3")
            .args(["-c", script])
            .current_dir(fixture.sandbox.path("site")),
    )
    .exits(0);
    for extension in ["zip", "tar.gz"] {
        fixture.assert_refused(
            &format!("{}/evil.{extension}", server.url),
            "climbs out of its folder",
        );
        assert!(!fixture.sandbox.path("0.obj").exists());
        fixture.fetch(&format!("{}/good.{extension}", server.url)).unwrap();
        fixture.assert_fetched();
    }
}

#[test]
fn run_fetches_what_it_lacks_through_a_mirror_or_a_proxy() {
    let fixture = Fixture::new();
    let (sandbox, server, dead_end) =
        (&fixture.sandbox, serve(fixture.files()), serve(|_| response("404 Not Found", "", b"")));
    fixture.list(&format!("{}/wrap/%d.obj", dead_end.url));
    let run = [
        "run",
        "--seq",
        "flag",
        "--codec",
        "draco:bits=9",
        "--catalogue",
        "own.toml",
        "--mirror",
        &server.url,
    ];
    sandbox.run_with(&run).exits(2).says(&["--offline"]);
    assert!(server.log.lock().unwrap().is_empty());
    finish(&mut sandbox.online(&run)).exits(0).says(&["fetching flag"]);
    sandbox.run("data list --catalogue own.toml").says(&["present"]);
    fixture.assert_fetched();

    let mut fetch = sandbox.online(&["data", "fetch", "flag", "--catalogue", "own.toml"]);
    finish(&mut fetch).exits(1).says(&["404"]);
    finish(fetch.env("HTTP_PROXY", &server.url)).exits(0);
    fixture.assert_fetched();
}

#[test]
fn a_proxy_that_was_asked_for_is_never_bypassed() {
    let fixture = Fixture::new();
    let (proxy, direct) = (serve(fixture.files()), serve(|_| response("404 Not Found", "", b"")));
    let url = format!("{}/wrap/%d.obj", direct.url);
    finish(fixture.fetch_command(&url).env("all_proxy", proxy.url.replace("http", "socks5")))
        .exits(0);
    fixture.assert_fetched();
    let unknown = proxy.url.replace("http", "gopher");
    finish(fixture.fetch_command(&url).env("all_proxy", unknown)).exits(1).says(&["all_proxy"]);
    assert!(direct.log.lock().unwrap().is_empty());

    finish(fixture.fetch_command(&url).env("https_proxy", &proxy.url)).exits(1).says(&["404"]);
    let exempt = [("http_proxy", proxy.url.as_str()), ("no_proxy", "localhost, 127.0.0.1")];
    finish(fixture.fetch_command(&url).envs(exempt)).exits(1).says(&["404"]);
}

#[test]
fn both_forms_of_retry_after_are_honoured_and_shown() {
    let fixture = Fixture::new();
    let files = fixture.files();
    let dated =
        "Date: Sun, 06 Nov 1994 08:49:37 GMT\r\nRetry-After: Sun, 06 Nov 1994 08:49:39 GMT\r\n";
    let server = serve(move |request| match (request.line.as_str(), request.repeats) {
        ("GET /wrap/0.obj", 0) => response("429 Too Many Requests", "Retry-After: 3\r\n", b""),
        ("GET /wrap/1.obj", 0) => response("503 Unavailable", dated, b""),
        _ => files(request),
    });
    let ran = finish(&mut fixture.fetch_command(&format!("{}/wrap/%d.obj", server.url)));
    ran.exits(0).says(&["waiting 3 seconds", "waiting 2 seconds", "again resumes"]);
    fixture.assert_fetched();

    let closed = serve(|_| response("429 Too Many Requests", "Retry-After: 86400\r\n", b""));
    fixture.assert_refused(&format!("{}/wrap/%d.obj", closed.url), "wait 1440 minutes; running");
}

#[test]
fn an_address_may_lack_an_ending_hold_an_escape_or_redirect() {
    let mut fixture = Fixture::new();
    let frame = fixture.sandbox.read("site/wrap/0.obj");
    fixture.digest = fixture.sandbox.run("data info site/wrap/0.obj --json").json()["digest"]
        .as_str()
        .unwrap()
        .into();
    let server = serve(move |request| match request.line.as_str() {
        "GET /old/tri.obj" => response("302 Found", "Location: ../tri.obj/content\r\n", b""),
        "GET /tri.obj/content" | "GET /%d0%b0/tri.obj" | "GET /get?id=7" => {
            response("200 OK", "", frame.as_bytes())
        }
        _ => response("404 Not Found", "", b""),
    });
    for path in ["tri.obj/content", "%d0%b0/tri.obj", "get?id=7", "old/tri.obj"] {
        fixture.fetch(&format!("{}/{path}", server.url)).unwrap();
        std::fs::remove_dir_all(fixture.sandbox.path("data/flag")).unwrap();
    }
}

#[test]
#[cfg(target_os = "linux")]
fn fetch_and_run_go_on_where_locks_fail() {
    for error in ["ENOSYS", "ENOLCK"] {
        let fixture = Fixture::new();
        let (sandbox, server) = (&fixture.sandbox, serve(fixture.files()));
        let source = format!(
            "#include <errno.h>\nint flock(int file, int how) {{ errno = {error}; return -1; }}"
        );
        sandbox.write("no_locks.c", source);
        let mut compiler = std::process::Command::new("cc");
        finish(
            compiler
                .args(["-shared", "-fPIC", "no_locks.c", "-o", "no_locks.so"])
                .current_dir(sandbox.path("")),
        )
        .exits(0);
        let fetch = fixture.fetch_command(&format!("{}/wrap/%d.obj", server.url));
        let run = sandbox.command(&["run", "--seq", RECIPE, "--codec", "draco:bits=9"]);
        for mut command in [fetch, run] {
            finish(command.env("LD_PRELOAD", sandbox.path("no_locks.so")))
                .exits(0)
                .says(&["no locks"]);
        }
        fixture.assert_fetched();
    }
}

/// Other frames stand at the real addresses, so each fetch gets as far as its digest.
#[test]
fn the_held_out_sequences_are_asked_for_at_their_addresses_and_held_to_their_digests() {
    let server = serve(|_| response("200 OK", "", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"));
    let sandbox = Sandbox::new();
    for (name, frames, last) in [
        ("crane", 175, "/models/crane/mesh_0174.obj"),
        ("jump", 222, "/models/pjump/222.obj"),
        ("horse-collapse", 53, "/models/horse-collapse/53.obj"),
        ("elephant-gallop", 48, "/models/elephant-gallop/48.obj"),
        ("dancer", 10, "/data/dancer/dancer_fr0014.obj"),
        ("thomas", 10, "/data/thomas/thomas_fr0010.obj"),
        ("gears", 101, "/data/gears/mesh_0100.obj"),
        ("collision", 60, "/data/collision/mesh_0059.obj"),
    ] {
        let mut fetch = sandbox.online(&["data", "fetch", name, "--mirror", &server.url]);
        finish(&mut fetch).exits(1).says(&["digest"]);
        let log = std::mem::take(&mut *server.log.lock().unwrap());
        assert_eq!(log.len(), frames);
        assert!(log.iter().any(|(line, _)| line.ends_with(last)), "{name}");
        assert!(!sandbox.path("data").join(name).exists());
    }
    sandbox.run("run held-out --out run").exits(2).says(&["crane", "--offline"]);
}

#[test]
fn a_textured_sequence_is_fetched_with_its_images_and_held_to_their_digest() {
    let sandbox = Sandbox::new();
    sandbox.run("data convert synth:textured:vertices=30,frames=2 site/%d.obj --textures").exits(0);
    let info = sandbox.run("data info site --textures --json").json();
    let site = sandbox.path("site");
    let server = serve(move |request| {
        let file = std::fs::read(site.join(request.line.rsplit('/').next().unwrap()));
        response("200 OK", "", &file.unwrap())
    });
    let address = |ending: &str| format!("url = '{}/%d.{ending}', numbers = [0, 1]", server.url);
    let entry = |name: &str, digest: &serde_json::Value| {
        format!(
            "{{ name = '{name}', description = '', credit = '', terms = '', {}, beside = [{{ {} }}, {{ {} }}], \
             digest = {}, appearance_digest = {digest} }}",
            address("obj"),
            address("mtl"),
            address("png"),
            info["digest"]
        )
    };
    let entries = [entry("right", &info["appearance_digest"]), entry("wrong", &info["digest"])];
    sandbox.write("own.toml", format!("version = 1\nsequence = [{}]", entries.join(",")));
    let fetch =
        |name: &str| finish(&mut sandbox.online(&["data", "fetch", name, "--catalogue=own.toml"]));
    fetch("right").exits(0);
    assert_eq!(sandbox.run("data info right --catalogue own.toml --textures --json").json(), info);
    fetch("wrong").exits(1).says(&["the textures have the digest"]);
    assert!(!sandbox.path("data/wrong").exists());
}
