//! Downloading one file, with retries and resumption.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use ureq::Body;
use ureq::http::{Response, Uri};
use ureq::tls::{RootCerts, TlsConfig};

use super::options::{FetchOptions, FetchProgress};
use super::proxy;
use crate::DataError;
use crate::error::InFile;
use crate::system::text::{read_head, refuse_impostors};

const LONGEST_BACK_OFF: Duration = Duration::from_secs(300);

/// A server that asks for a longer wait is better tried another day.
const LONGEST_ASKED_WAIT: Duration = Duration::from_secs(2 * 3600);

/// A rate limit gets this many times the tries of other failures, which by default lasts an hour.
const PATIENCE_WITH_LIMITS: u32 = 4;

const MOST_REDIRECTS: usize = 10;

const RESUMES: &str = "running the command again resumes the download";

/// The time limit of a slow line grows to at most this many times the usual one.
const MOST_PATIENCE: u32 = 256;

/// The wait between tries doubles at most so often.
const MOST_DOUBLINGS: u32 = 16;
const BUFFER_BYTES: usize = 1 << 16;

pub(super) struct Downloader<'a> {
    agent: ureq::Agent,
    options: &'a FetchOptions,
}

enum Failure {
    /// Worth another try, after the wait that the server asked for, if any.
    Passing(String, Option<Duration>),
    /// The same, but likely to last.
    RateLimit(String, Option<Duration>),
    Final(String),
    Disk(DataError),
}

impl From<DataError> for Failure {
    fn from(error: DataError) -> Self {
        Self::Disk(error)
    }
}

impl<'a> Downloader<'a> {
    pub fn new(options: &'a FetchOptions) -> Self {
        #[allow(
            deprecated,
            reason = "the default provider adds minutes to the build, and the data is public and verified"
        )]
        let provider = rustls::crypto::ring::default_provider();
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(Arc::new(provider));
        let config = ureq::Agent::config_builder()
            .tls_config(tls.build())
            .http_status_as_error(false)
            .proxy(None)
            .max_redirects(0)
            .user_agent(concat!("meshbench/", env!("CARGO_PKG_VERSION")))
            .timeout_resolve(Some(options.timeout))
            .timeout_connect(Some(options.timeout));
        Self { agent: config.build().into(), options }
    }

    /// The file appears under `path` only when whole. Until then it grows beside it, across runs.
    pub fn download(
        &self,
        url: &str,
        path: &Path,
        report: &dyn Fn(FetchProgress),
    ) -> Result<(), DataError> {
        let partial = path.with_added_extension("part");
        let length = || fs::metadata(&partial).map_or(0, |found| found.len());
        let failed = |cause| DataError::Download { url: url.to_owned(), cause };
        let mut failures = 0;
        let mut furthest = length();
        let mut patience = self.options.timeout;
        while let Err(failure) = self.attempt(url, &partial, patience, report) {
            let retries = self.options.retries;
            let (cause, asked_wait, retries) = match failure {
                Failure::Passing(cause, wait) => (cause, wait, retries),
                Failure::RateLimit(cause, wait) => {
                    (cause, wait, retries.saturating_mul(PATIENCE_WITH_LIMITS))
                }
                Failure::Final(cause) => return Err(failed(cause)),
                Failure::Disk(error) => return Err(error),
            };
            if length() > furthest {
                // The time limit covers a whole body, so a slow line that makes headway gets longer.
                (failures, furthest, patience) =
                    (0, length(), (patience * 2).min(self.options.timeout * MOST_PATIENCE));
            }
            failures += 1;
            if failures > retries {
                return Err(failed(format!("{cause}, after {failures} tries; {RESUMES}")));
            }
            let back_off =
                self.options.first_wait.saturating_mul(1 << (failures - 1).min(MOST_DOUBLINGS));
            let wait = asked_wait.unwrap_or(back_off.min(LONGEST_BACK_OFF));
            if wait > LONGEST_ASKED_WAIT {
                let minutes = wait.as_secs() / 60;
                return Err(failed(format!(
                    "{cause}, and asks to wait {minutes} minutes; {RESUMES}"
                )));
            }
            report(FetchProgress::Waiting(wait));
            std::thread::sleep(wait);
        }
        let head = read_head(&partial)?;
        if let Err(fault) = refuse_impostors(&head) {
            fs::remove_file(&partial).in_file(&partial)?;
            return Err(failed(fault.0));
        }
        fs::rename(&partial, path).in_file(path)
    }

    fn attempt(
        &self,
        url: &str,
        partial: &Path,
        patience: Duration,
        report: &dyn Fn(FetchProgress),
    ) -> Result<(), Failure> {
        // Windows cannot shorten a file that is open for appending.
        let mut file = File::options()
            .create(true)
            .write(true)
            .truncate(false)
            .open(partial)
            .in_file(partial)?;
        let have = file.seek(SeekFrom::End(0)).in_file(partial)?;
        let mut start_over = || file.set_len(0).and_then(|()| file.rewind()).in_file(partial);
        let response = self.request(url, have, patience)?;
        let answer = format!("the server answered {}", response.status());
        let wait = asked_wait(&response);
        let continues = |range: &str| range.starts_with(&format!("bytes {have}-"));
        match response.status().as_u16() {
            200 => start_over()?,
            206 if header(&response, "Content-Range").is_some_and(continues) => {}
            206 | 416 => {
                start_over()?;
                return Err(Failure::Passing(answer, Some(Duration::ZERO)));
            }
            429 => return Err(Failure::RateLimit(answer, wait)),
            403 | 503 if wait.is_some() => return Err(Failure::RateLimit(answer, wait)),
            408 | 500.. => return Err(Failure::Passing(answer, wait)),
            _ => return Err(Failure::Final(answer)),
        }

        let mut body = response.into_body().into_reader();
        let mut buffer = vec![0; BUFFER_BYTES];
        loop {
            match body
                .read(&mut buffer)
                .map_err(|error| Failure::Passing(error.to_string(), None))?
            {
                0 => return Ok(file.sync_all().in_file(partial)?),
                count => {
                    file.write_all(&buffer[..count]).in_file(partial)?;
                    report(FetchProgress::Received(count as u64));
                }
            }
        }
    }

    /// Follows redirects itself, since each address may need another proxy.
    fn request(&self, url: &str, from: u64, patience: Duration) -> Result<Response<Body>, Failure> {
        let mut url = url.to_owned();
        for _ in 0..=MOST_REDIRECTS {
            let uri: Uri =
                url.parse().map_err(|error| Failure::Final(format!("bad address: {error}")))?;
            let proxy = proxy::for_address(&uri, |name| std::env::var(name).ok())
                .map_err(Failure::Final)?;
            let limits = self.agent.get(&uri).config().proxy(proxy);
            let mut request = limits
                .timeout_recv_response(Some(patience))
                .timeout_recv_body(Some(patience))
                .build();
            if from > 0 {
                request = request.header("Range", format!("bytes={from}-"));
            }
            let response = request.call().map_err(|error| match error {
                ureq::Error::BadUri(_) | ureq::Error::Http(_) | ureq::Error::InvalidProxyUrl => {
                    Failure::Final(error.to_string())
                }
                _ => Failure::Passing(error.to_string(), None),
            })?;
            match header(&response, "Location").filter(|_| response.status().is_redirection()) {
                Some(location) => url = resolve(&uri, location),
                None => return Ok(response),
            }
        }
        Err(Failure::Final(format!("it is redirected over {MOST_REDIRECTS} times")))
    }
}

fn header<'a>(response: &'a Response<Body>, name: &str) -> Option<&'a str> {
    Some(response.headers().get(name)?.to_str().ok()?.trim())
}

/// `Retry-After` in seconds, or as a date, which is held against the server's own clock.
fn asked_wait(response: &Response<Body>) -> Option<Duration> {
    let asked = header(response, "Retry-After")?;
    if let Ok(seconds) = asked.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let now = header(response, "Date").and_then(|date| httpdate::parse_http_date(date).ok());
    httpdate::parse_http_date(asked).ok()?.duration_since(now.unwrap_or_else(SystemTime::now)).ok()
}

fn resolve(base: &Uri, location: &str) -> String {
    let scheme = base.scheme_str().unwrap_or("http");
    let host = base.authority().map_or("", |authority| authority.as_str());
    let has_scheme =
        location.split_once("://").is_some_and(|(start, _)| !start.contains(['/', '?']));
    let folder = base.path().rsplit_once('/').map_or("", |(folder, _)| folder);
    match location.as_bytes() {
        _ if has_scheme => location.into(),
        [b'/', b'/', ..] => format!("{scheme}:{location}"),
        [b'/', ..] => format!("{scheme}://{host}{location}"),
        [b'?', ..] => format!("{scheme}://{host}{}{location}", base.path()),
        _ => {
            let mut folder = folder;
            let mut rest = location.trim_start_matches("./");
            while let Some(after) = rest.strip_prefix("../") {
                folder = folder.rsplit_once('/').map_or("", |(parent, _)| parent);
                rest = after;
            }
            format!("{scheme}://{host}{folder}/{rest}")
        }
    }
}
