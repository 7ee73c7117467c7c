//! HEVC and AV1 through the user's `ffmpeg`. It is given planes of YUV and gives such planes back, so that it converts nothing.

use std::env;
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::LazyLock;

use super::coder::{Coder, HIGHEST_QP};
use super::launcher::{Scratch, scratch};
use super::yuv;
use crate::CodecError;
use crate::error::Result;

/// Names the program, in place of the one on the PATH.
const PROGRAM_VARIABLE: &str = "MESHBENCH_FFMPEG";

/// The seconds that one call may take, in place of the limit below.
const TIMEOUT_VARIABLE: &str = "MESHBENCH_FFMPEG_TIMEOUT_S";

/// A call may take so many seconds, and so many more for each million texels. That is over ten times what
/// libaom, the slowest, takes on one core.
const BASE_SECONDS: f64 = 20.0;
const SECONDS_A_MEGATEXEL: f64 = 30.0;

/// Its files, in the folder that it runs in.
const PLANES: &str = "planes.yuv";
const STREAM: &str = "stream.bin";

/// x265 on one thread, with no note of its settings in the stream and a key frame only at the start.
const X265_SETTINGS: &str = "log-level=error:pools=none:frame-threads=1:info=0:keyint=-1:scenecut=0:rc-lookahead=16:qcomp=0.6";

/// AV1's level at two QPs of HEVC that give about the same PSNR on basketball and liam, and its highest level.
const AV1_LEVELS: [[f64; 2]; 2] = [[20.0, 28.0], [38.0, 63.0]];
const HIGHEST_AV1_LEVEL: f64 = 63.0;

struct Installed {
    program: PathBuf,
    /// What `-encoders` printed, unless that failed.
    encoders: Option<String>,
    version: String,
}

static INSTALLED: LazyLock<Option<Installed>> = LazyLock::new(|| {
    let program = find_program()?;
    let ask = |question: &str| {
        let arguments = [&*program.to_string_lossy(), "-hide_banner", question].map(String::from);
        scratch().ok()?.run(&arguments, timeout_for(0)).ok()
    };
    let encoders = ask("-encoders").filter(|list| list.contains("Encoders:"));
    let version = encoders.as_ref().and_then(|_| ask("-version")).unwrap_or_default();
    Some(Installed { program, encoders, version })
});

fn find_program() -> Option<PathBuf> {
    let name = env::var_os(PROGRAM_VARIABLE)
        .map_or_else(|| format!("ffmpeg{}", env::consts::EXE_SUFFIX).into(), PathBuf::from);
    let on_path = env::var_os("PATH").unwrap_or_default();
    let found = match name.components().count() {
        0 => None,
        1 => env::split_paths(&on_path).map(|folder| folder.join(&name)).find(|it| it.is_file()),
        _ => Some(name).filter(|path| path.is_file()),
    };
    std::path::absolute(found?).ok()
}

fn timeout_for(texels: usize) -> f64 {
    let chosen = env::var(TIMEOUT_VARIABLE).ok().and_then(|text| text.trim().parse().ok());
    let usual = (BASE_SECONDS + SECONDS_A_MEGATEXEL * texels as f64 / 1e6).round();
    chosen.filter(|&seconds: &f64| seconds > 0.0).unwrap_or(usual)
}

/// ffmpeg's names for the encoder and for the stream's format.
fn names_of(coder: Coder) -> [&'static str; 2] {
    match coder {
        Coder::Av1 => ["libaom-av1", "obu"],
        Coder::SvtAv1 => ["libsvtav1", "obu"],
        _ => ["libx265", "hevc"],
    }
}

/// An ffmpeg that cannot even list its encoders counts as having them, so that its fault shows in a job.
pub(crate) fn can_encode(coder: Coder) -> bool {
    let has = |installed: &Installed| {
        let mut words = installed.encoders.iter().flat_map(|list| list.split_whitespace());
        installed.encoders.is_none() || words.any(|word| word == names_of(coder)[0])
    };
    !coder.is_video() || INSTALLED.as_ref().is_some_and(has)
}

/// What ffmpeg says of its version and its build, if the value of `texture` goes through it.
pub fn video_coder_version(texture: &str) -> Option<&'static str> {
    Coder::ALL.into_iter().find(|coder| coder.name() == texture && coder.is_video())?;
    Some(INSTALLED.as_ref().map_or("none", |installed| &installed.version))
}

pub(crate) fn check_can_encode(coder: Coder) -> Result<()> {
    if can_encode(coder) {
        return Ok(());
    }
    Err(CodecError::Unsupported(format!(
        "texture={} needs ffmpeg with the encoder {}; install it, name it in {PROGRAM_VARIABLE}, or use texture=jpeg",
        coder.name(),
        names_of(coder)[0]
    )))
}

fn failed(cause: impl std::fmt::Display) -> CodecError {
    CodecError::Failed(format!("ffmpeg: {cause}"))
}

/// Images of one size, as planes in a temporary file.
pub(crate) struct Video {
    coder: Coder,
    size: [usize; 2],
    count: usize,
    scratch: Box<dyn Scratch>,
}

impl Video {
    pub fn new(coder: Coder, size: [usize; 2]) -> Result<Self> {
        let scratch = scratch().map_err(|error| failed(format!("no temporary folder: {error}")))?;
        Ok(Self { coder, size, count: 0, scratch })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.scratch.folder().join(name)
    }

    fn run(&self, options: &str) -> Result<()> {
        let Some(installed) = &*INSTALLED else {
            return Err(CodecError::Unsupported(format!(
                "the stream's textures are {} video, which needs ffmpeg; install it, or name it in {PROGRAM_VARIABLE}",
                names_of(self.coder)[1].replace("obu", "av1").to_uppercase()
            )));
        };
        let mut arguments = vec![installed.program.to_string_lossy().into_owned()];
        let line = format!("-nostdin -hide_banner -loglevel error -filter_threads 1 {options}");
        arguments.extend(line.split(' ').map(String::from));
        let texels = self.count * self.size[0] * self.size[1];
        self.scratch.run(&arguments, timeout_for(texels)).map(drop).map_err(failed)
    }

    pub fn push(&mut self, planes: &[u8]) -> Result<()> {
        self.count += 1;
        let file = File::options().append(true).create(true).open(self.path(PLANES));
        let written = file.and_then(|mut file| file.write_all(planes));
        written.map_err(|error| failed(format!("its input could not be written: {error}")))
    }

    pub fn encode(self, qp: f64) -> Result<Vec<u8>> {
        let [[low_qp, low_level], [high_qp, high_level]] = AV1_LEVELS;
        let level = low_level + (qp - low_qp) * (high_level - low_level) / (high_qp - low_qp);
        let level = level.round().clamp(1.0, HIGHEST_AV1_LEVEL);
        let settings = match self.coder {
            Coder::Av1 => format!("-cpu-used 4 -crf {level} -b:v 0 -lag-in-frames 16 -g 9999"),
            Coder::SvtAv1 => format!("-preset 5 -crf {level} -g 9999 -svtav1-params tune=1:lp=1"),
            _ => {
                let qp = qp.min(HIGHEST_QP);
                format!("-preset slow -tune psnr -crf {qp:.2} -x265-params {X265_SETTINGS}")
            }
        };
        let ([width, height], [encoder, format]) = (self.size, names_of(self.coder));
        self.run(&format!(
            "-f rawvideo -pix_fmt yuv420p -s {width}x{height} -r 30 -i {PLANES} \
             -threads 1 -c:v {encoder} {settings} -f {format} {STREAM}"
        ))?;
        let stream = fs::read(self.path(STREAM)).ok().filter(|bytes| !bytes.is_empty());
        stream.ok_or_else(|| failed("it wrote no stream"))
    }

    /// The standards fix the decoded samples, so it does not matter which decoder ffmpeg takes.
    pub fn decoded(coder: Coder, size: [usize; 2], count: usize, stream: &[u8]) -> Result<Self> {
        let video = Self { count, ..Self::new(coder, size)? };
        fs::write(video.path(STREAM), stream).map_err(failed)?;
        let (format, texels) = (names_of(coder)[1], size[0] * size[1]);
        let expected = (count * yuv::length(size)) as u64;
        // ffmpeg counts the texels with its own padding. The limit only has to stop a damaged stream's wild claims.
        video.run(&format!(
            "-xerror -threads 1 -max_pixels {} -f {format} -i {STREAM} -frames:v {count} -f rawvideo -pix_fmt yuv420p {PLANES}",
            (4 * texels).min(i32::MAX as usize)
        ))?;
        let found = fs::metadata(video.path(PLANES)).map_or(0, |file| file.len());
        if found != expected {
            return Err(failed(format!("it decoded {found} bytes in place of {expected}")));
        }
        Ok(video)
    }

    pub fn planes(&self, index: usize) -> Result<Vec<u8>> {
        let mut planes = vec![0; yuv::length(self.size)];
        let mut file = File::open(self.path(PLANES)).map_err(failed)?;
        file.seek(SeekFrom::Start((index * planes.len()) as u64)).map_err(failed)?;
        file.read_exact(&mut planes).map_err(failed)?;
        Ok(planes)
    }
}
