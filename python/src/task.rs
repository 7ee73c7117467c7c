//! Each thing that Python can ask of the harness.

use std::path::PathBuf;
use std::sync::Arc;

use meshbench::codecs::Registry;
use meshbench::for_python::{Entry, SavedResults, Session};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::arrays::Frames;
use crate::caller::Caller;
use crate::codec::{Adapter, PythonCodec};

#[pyclass(frozen, module = "meshbench._native")]
pub struct Results(Arc<meshbench::Results>);

/// A run's results, and the folder in which it is saved.
type Saved<'py> = (PyRef<'py, Results>, Option<PathBuf>);

/// What calls share: options in JSON, a console, and users' codecs.
#[pyclass(frozen, module = "meshbench._native")]
pub struct Task {
    options: String,
    console: Py<PyAny>,
    adapters: Vec<Adapter>,
}

impl Task {
    fn perform<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Session) -> anyhow::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let options = self.options.clone();
        let adapters = self.adapters.clone();
        Caller::serve(self.console.bind(py), move |caller| {
            let mut registry = Registry::default();
            for adapter in adapters {
                registry.register(PythonCodec { adapter, caller: Arc::clone(caller) })?;
            }
            Session::with(&options, &registry, &**caller, work)
        })
    }

    fn perform_on<T: Send + 'static>(
        &self,
        py: Python,
        frames: &Frames,
        work: impl FnOnce(&Session, &meshbench::for_python::Frames) -> anyhow::Result<T>
        + Send
        + 'static,
    ) -> PyResult<T> {
        let shared = frames.0.clone();
        let result = self.perform(py, move |session| work(session, &shared))?;
        frames.warn(py)?;
        Ok(result)
    }
}

#[pymethods]
impl Task {
    #[new]
    fn new(options: String, console: Py<PyAny>, adapters: Vec<Bound<PyAny>>) -> PyResult<Self> {
        Ok(Self {
            options,
            console,
            adapters: adapters.into_iter().map(Adapter::of).collect::<PyResult<_>>()?,
        })
    }

    fn open(&self, py: Python, entry: String) -> PyResult<(Frames, std::ffi::OsString)> {
        let (frames, source) = self.perform(py, move |session| session.open(&entry))?;
        Ok((Frames(frames), source.into()))
    }

    fn save(&self, py: Python, frames: &Frames, path: PathBuf) -> PyResult<()> {
        self.perform_on(py, frames, move |session, frames| session.save(frames, &path))
    }

    fn inspect(&self, py: Python, frames: &Frames) -> PyResult<(String, bool, bool)> {
        self.perform_on(py, frames, |session, frames| session.inspect(frames))
    }

    fn measure(&self, py: Python, a: &Frames, b: &Frames, choices: String) -> PyResult<String> {
        let other = b.0.clone();
        let values =
            self.perform_on(py, a, move |session, a| session.measure(a, &other, &choices))?;
        b.warn(py)?;
        Ok(values)
    }

    fn vertex_distances<'py>(
        &self,
        py: Python<'py>,
        a: &Frames,
        b: &Frames,
    ) -> PyResult<Vec<Bound<'py, PyArray1<f64>>>> {
        let other = b.0.clone();
        let frames =
            self.perform_on(py, a, move |session, a| session.vertex_distances(a, &other))?;
        Ok(frames.into_iter().map(|distances| PyArray1::from_vec(py, distances)).collect())
    }

    fn encode(
        &self,
        py: Python,
        frames: &Frames,
        spec: String,
        choices: String,
    ) -> PyResult<Vec<u8>> {
        self.perform_on(py, frames, move |session, frames| session.encode(frames, &spec, &choices))
    }

    fn decode(&self, py: Python, stream: Vec<u8>, extent: String) -> PyResult<Frames> {
        self.perform(py, move |session| session.decode(&stream, &extent)).map(Frames)
    }

    fn run(&self, py: Python, suite: String) -> PyResult<Results> {
        self.perform(py, move |session| session.run(&suite).map(Arc::new)).map(Results)
    }

    fn repeat(&self, py: Python, results: &Results) -> PyResult<Results> {
        let results = Arc::clone(&results.0);
        self.perform(py, move |session| session.repeat(&results).map(Arc::new)).map(Results)
    }

    fn read(&self, py: Python, folder: PathBuf) -> PyResult<Results> {
        self.perform(py, move |session| session.read(&folder).map(Arc::new)).map(Results)
    }

    /// `entry` holds the keys of a figure or of a table.
    fn exhibit(
        &self,
        py: Python,
        run: Saved,
        is_table: bool,
        entry: String,
        points: Vec<PathBuf>,
        path: PathBuf,
    ) -> PyResult<Vec<String>> {
        let (results, folder) = (Arc::clone(&run.0.0), run.1);
        self.perform(py, move |session| {
            let entry = if is_table { Entry::Table(&entry) } else { Entry::Figure(&entry) };
            session.exhibit(&SavedResults { results: &results, folder }, entry, &points, path)
        })
    }

    fn view_jobs(
        &self,
        py: Python,
        run: Saved,
        sequence: Option<String>,
        jobs: Vec<String>,
        page: String,
    ) -> PyResult<()> {
        let (results, folder) = (Arc::clone(&run.0.0), run.1);
        self.perform(py, move |session| {
            let run = SavedResults { results: &results, folder };
            session.view_jobs(&run, sequence.as_deref(), &jobs, &page)
        })
    }

    fn view(&self, py: Python, named: Vec<(String, PyRef<Frames>)>, page: String) -> PyResult<()> {
        let shared = named.iter().map(|(name, frames)| (name.clone(), frames.0.clone())).collect();
        self.perform(py, move |session| session.view(shared, &page))?;
        named.iter().try_for_each(|(_, frames)| frames.warn(py))
    }

    fn describe(&self, py: Python, results: &Results) -> PyResult<String> {
        let results = Arc::clone(&results.0);
        self.perform(py, move |session| session.describe(&results))
    }
}
