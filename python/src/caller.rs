//! Running work on other threads, while the caller's thread waits without the GIL.
//!
//! Only the caller's thread ever runs Python: signal handlers, warnings, progress and users' codecs. So Ctrl-C
//! works, a codec needs no thread safety, and thread-local state such as PyTorch's is as its user left it.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use meshbench::for_python::Failure;
use meshbench::{Event, Observer};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// How often the waiting thread looks for signals.
const POLL: Duration = Duration::from_millis(50);

/// How long stopped work is waited for. After that it ends unseen, at its next frame.
const GRACE: Duration = Duration::from_millis(500);

type Errand = Box<dyn FnOnce(&Bound<PyAny>) -> PyResult<()> + Send>;

/// A task's label, its steps done and its steps in all.
type Progress = (String, u64, u64);

enum Message {
    Errand(Errand),
    Done,
}

/// The workers' line to the waiting thread.
pub struct Caller {
    messages: Sender<Message>,
    is_stopped: AtomicBool,
    tasks: Mutex<BTreeMap<u64, Progress>>,
}

pub fn raised(error: impl Into<anyhow::Error>) -> PyErr {
    match Failure::from(error.into()) {
        Failure::BadInput(message) => PyValueError::new_err(message),
        Failure::System(error) => error.into(),
        Failure::Broken(message) => PyRuntimeError::new_err(message),
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Caller {
    /// Waits for the work. The console is told of its warnings and progress.
    pub fn serve<T: Send + 'static>(
        console: &Bound<PyAny>,
        work: impl FnOnce(&Arc<Self>) -> anyhow::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (messages, inbox) = mpsc::channel();
        let caller = Arc::new(Self {
            messages,
            is_stopped: AtomicBool::new(false),
            tasks: Mutex::default(),
        });
        let shared = Arc::clone(&caller);
        let worker = std::thread::Builder::new().spawn(move || {
            let result = catch_unwind(AssertUnwindSafe(|| work(&shared)));
            // Nobody listens once the caller has given up.
            let _ = shared.messages.send(Message::Done);
            result
        })?;
        let inbox = Mutex::new(inbox);
        if let Err(interruption) = caller.listen(console, &inbox) {
            caller.is_stopped.store(true, Ordering::Relaxed);
            // Dropping an errand wakes the thread that waits for its answer.
            console
                .py()
                .detach(|| while let Ok(Message::Errand(_)) = lock(&inbox).recv_timeout(GRACE) {});
            return Err(interruption);
        }
        match console.py().detach(|| worker.join()).flatten() {
            Ok(result) => result.map_err(raised),
            Err(_) => Err(PyRuntimeError::new_err("meshbench broke down; stderr has the cause")),
        }
    }

    fn listen(&self, console: &Bound<PyAny>, inbox: &Mutex<Receiver<Message>>) -> PyResult<()> {
        loop {
            match console.py().detach(|| lock(inbox).recv_timeout(POLL)) {
                Ok(Message::Done) => return Ok(()),
                Ok(Message::Errand(errand)) => errand(console)?,
                Err(_) => {}
            }
            console.py().check_signals()?;
            let tasks: Vec<Progress> = lock(&self.tasks).values().cloned().collect();
            console.call_method1("progress", (tasks,))?;
        }
    }

    /// Has the waiting thread do something. If that raises, the whole call does, and there is no answer.
    pub fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Bound<PyAny>) -> PyResult<T> + Send + 'static,
    ) -> Option<T> {
        let (reply, answer) = mpsc::channel();
        let errand = move |console: &Bound<PyAny>| {
            // The asker waits until this is sent or dropped.
            let _ = reply.send(question(console)?);
            Ok(())
        };
        self.messages.send(Message::Errand(Box::new(errand))).ok()?;
        let answer = answer.recv().ok();
        self.is_stopped.fetch_or(answer.is_none(), Ordering::Relaxed);
        answer
    }

    fn tell(&self, method: &'static str, text: &str) {
        let text = text.to_owned();
        self.ask(move |console| console.call_method1(method, (text,)).map(drop));
    }
}

impl Observer for Caller {
    fn notify(&self, event: Event) {
        match event {
            Event::Warning(text) => self.tell("warn", text),
            Event::Notice(text) => self.tell("inform", text),
            Event::Progress { task, label, done, total } => {
                lock(&self.tasks).insert(task, (label.into(), done, total));
            }
            Event::Ended(task) => {
                lock(&self.tasks).remove(&task);
            }
            _ => {}
        }
    }

    fn wants_to_stop(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }
}
