//! Downloading one file, with retries and resumption.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use ureq::tls::{RootCerts, TlsConfig};

use super::FetchOptions;
use crate::DataError;
use crate::error::InFile;
use crate::text::refuse_impostors;

const LONGEST_WAIT: Duration = Duration::from_secs(120);

pub(super) struct Downloader<'a> {
    agent: ureq::Agent,
    options: &'a FetchOptions,
}

enum Failure {
    /// Worth another try, after the wait that the server asked for, if any.
    Passing(String, Option<Duration>),
    Final(String),
    Disk(DataError),
}

impl From<DataError> for Failure {
    fn from(error: DataError) -> Self {
        Self::Disk(error)
    }
}

impl<'a> Downloader<'a> {
    /// The proxy comes from `HTTPS_PROXY`, `HTTP_PROXY`, `ALL_PROXY` and `NO_PROXY`.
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
        on_bytes: &dyn Fn(u64),
    ) -> Result<(), DataError> {
        let partial = path.with_added_extension("part");
        let length = || fs::metadata(&partial).map_or(0, |found| found.len());
        let failed = |cause| DataError::Download { url: url.to_owned(), cause };
        let (mut failures, mut furthest, mut patience) = (0, length(), self.options.timeout);
        while let Err(failure) = self.attempt(url, &partial, patience, on_bytes) {
            let (cause, asked_wait) = match failure {
                Failure::Passing(cause, wait) => (cause, wait),
                Failure::Final(cause) => return Err(failed(cause)),
                Failure::Disk(error) => return Err(error),
            };
            if length() > furthest {
                // The time limit covers a whole body, so a slow line that makes headway gets longer.
                (failures, furthest, patience) =
                    (0, length(), (patience * 2).min(self.options.timeout * 256));
            }
            failures += 1;
            if failures > self.options.retries {
                return Err(failed(format!("{cause}, after {failures} tries")));
            }
            let back_off = self.options.first_wait * (1 << (failures - 1).min(16));
            std::thread::sleep(asked_wait.unwrap_or(back_off).min(LONGEST_WAIT));
        }
        let mut head = Vec::new();
        File::open(&partial)
            .and_then(|file| file.take(256).read_to_end(&mut head))
            .in_file(&partial)?;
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
        on_bytes: &dyn Fn(u64),
    ) -> Result<(), Failure> {
        let mut file = File::options().create(true).append(true).open(partial).in_file(partial)?;
        let have = file.metadata().in_file(partial)?.len();
        let limits = self
            .agent
            .get(url)
            .config()
            .timeout_recv_response(Some(patience))
            .timeout_recv_body(Some(patience));
        let request = if have > 0 {
            limits.build().header("Range", format!("bytes={have}-"))
        } else {
            limits.build()
        };
        let response = request.call().map_err(|error| match error {
            ureq::Error::BadUri(_) | ureq::Error::Http(_) | ureq::Error::InvalidProxyUrl => {
                Failure::Final(error.to_string())
            }
            _ => Failure::Passing(error.to_string(), None),
        })?;

        let header =
            |name: &str| response.headers().get(name).and_then(|value| value.to_str().ok());
        let answer = format!("the server answered {}", response.status());
        match response.status().as_u16() {
            200 => file.set_len(0).in_file(partial)?,
            206 if header("Content-Range")
                .is_some_and(|range| range.starts_with(&format!("bytes {have}-"))) => {}
            206 | 416 => {
                file.set_len(0).in_file(partial)?;
                return Err(Failure::Passing(answer, Some(Duration::ZERO)));
            }
            408 | 429 | 500.. => {
                let wait = header("Retry-After").and_then(|seconds| seconds.parse().ok());
                return Err(Failure::Passing(answer, wait.map(Duration::from_secs)));
            }
            _ => return Err(Failure::Final(answer)),
        }

        let mut body = response.into_body().into_reader();
        let mut buffer = vec![0; 1 << 16];
        loop {
            match body
                .read(&mut buffer)
                .map_err(|error| Failure::Passing(error.to_string(), None))?
            {
                0 => return Ok(file.sync_all().in_file(partial)?),
                count => {
                    file.write_all(&buffer[..count]).in_file(partial)?;
                    on_bytes(count as u64);
                }
            }
        }
    }
}
