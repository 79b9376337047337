//! Runs a job on other threads, while the calling one stays free for signals, the callback and the progress line.
//!
//! A stage of the reading or the set-up cannot be stopped midway. So that Ctrl-C need not wait for one, a job owns all
//! that it uses and can be abandoned: it then ends by itself before its next stage or round, and writes nothing.

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use numpy::PyArray1;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use super::errors::guarded;
use super::exit;
use crate::frontend::watcher::{Stages, Watcher};
use crate::io::text::terminal_safe;
use crate::solver::thread_pool;
use crate::{Control, Observer, Progress, Result};

/// How often the calling thread looks for signals.
const TICK: Duration = Duration::from_millis(50);
/// How long an abandoned job is given to free its cores and memory, which is about one stretch of rounds.
const GRACE: Duration = Duration::from_millis(500);

/// `Listener` of `_listener.py`.
#[derive(FromPyObject)]
pub struct Listener {
    /// Takes a line that says what is going on.
    show: Py<PyAny>,
    /// Takes the fields of a [`Look`], and returns whether to stop.
    look: Option<Py<PyAny>>,
    /// The rounds between looks, if they are not left to the solver.
    every: Option<u32>,
}

/// A run between two rounds, for the user's callback.
struct Look {
    run: String,
    round: u32,
    seconds: f64,
    estimate: Option<f64>,
    objective: f64,
    x: Vec<f64>,
    intercept: Option<f64>,
}

enum Event {
    /// The job waits for the answer.
    Look(Look, Sender<Control>),
    /// The job has ended, and its result follows.
    Done,
}

/// What both sides see.
#[derive(Default)]
struct Shared {
    line: Mutex<String>,
    /// The data has been read, and the job may be using a GPU's driver.
    has_started_run: AtomicBool,
    has_started_rounds: AtomicBool,
    /// The run is to end in good order.
    must_stop: AtomicBool,
    is_abandoned: AtomicBool,
}

impl Shared {
    /// Says what the job does next. If it has been abandoned, this ends it instead.
    fn begin_or_unwind(&self, line: String) {
        if self.is_abandoned.load(Ordering::SeqCst) {
            // A stage has no way to fail. This unwinds to `guarded`, and unlike a panic prints nothing.
            std::panic::resume_unwind(Box::new("the job was abandoned"));
        }
        *self.line.lock().unwrap_or_else(PoisonError::into_inner) = line;
    }
}

/// Does `work` in a pool of its own, so that no thread outlives the call and a process can still fork.
///
/// If `saves`, an exception first lets the run write its checkpoint.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    listener: &Listener,
    (threads, saves): (usize, bool),
    work: impl FnOnce(&mut dyn Watcher) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (shared, (sender, mut events)) = (Arc::<Shared>::default(), mpsc::channel());
    let (looks, every) = (listener.look.is_some(), listener.every);
    let mut relay = Relay { shared: shared.clone(), events: sender, looks, every, run: String::new() };
    let worker = std::thread::Builder::new().name("druid".into()).spawn(move || {
        let result = guarded(|| thread_pool(threads)?.install(|| work(&mut relay)));
        // Nobody listens to a job that has been abandoned.
        let _ = relay.events.send(Event::Done);
        result
    })?;

    let mut unanswered = None;
    let Err(exception) = attend(py, listener, &shared, &mut events, &mut unanswered) else {
        return py
            .detach(|| worker.join())
            .map_err(|_| PyRuntimeError::new_err("the run's thread failed"))?;
    };
    if saves && shared.has_started_rounds.load(Ordering::SeqCst) {
        shared.must_stop.store(true, Ordering::SeqCst);
        drop(unanswered.take());
        // A second Ctrl-C gives up the wait.
        while !has_ended(py, &mut events, TICK) && py.check_signals().is_ok() {}
    }
    shared.is_abandoned.store(true, Ordering::SeqCst);
    drop(unanswered);
    if has_ended(py, &mut events, GRACE) {
        py.detach(|| drop(worker.join()));
    } else if shared.has_started_run.load(Ordering::SeqCst) {
        exit::wait_for(Arc::<Shared>::downgrade(&shared));
    }
    Err(exception)
}

/// Serves the job until it ends or Python raises an exception. If the callback does, the job is left waiting on
/// `unanswered`, so that it cannot go on before it has been told to end.
fn attend(
    py: Python<'_>,
    listener: &Listener,
    shared: &Shared,
    events: &mut Receiver<Event>,
    unanswered: &mut Option<Sender<Control>>,
) -> PyResult<()> {
    loop {
        let events = &mut *events;
        let event = py.detach(move || events.recv_timeout(TICK));
        py.check_signals()?;
        match (event, &listener.look) {
            (Ok(Event::Look(look, answer)), Some(callback)) => {
                let Look { run, round, seconds, estimate, objective, x, intercept } = look;
                let fields = (run, round, seconds, estimate, objective, PyArray1::from_vec(py, x), intercept);
                let answer = unanswered.insert(answer);
                let stops = callback.bind(py).call1(fields)?.is_truthy()?;
                // The job is waiting for this, unless it has failed.
                let _ = answer.send(if stops { Control::Stop } else { Control::Continue });
            }
            (Ok(Event::Done) | Err(RecvTimeoutError::Disconnected), _) => return Ok(()),
            _ => {}
        }
        let line = shared.line.lock().unwrap_or_else(PoisonError::into_inner).clone();
        listener.show.call1(py, (line,))?;
    }
}

/// Waits at most so long, and answers no look.
fn has_ended(py: Python<'_>, events: &mut Receiver<Event>, patience: Duration) -> bool {
    let deadline = Instant::now() + patience;
    py.detach(move || {
        loop {
            match events.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(Event::Look(..)) => {}
                Ok(Event::Done) | Err(RecvTimeoutError::Disconnected) => return true,
                Err(RecvTimeoutError::Timeout) => return false,
            }
        }
    })
}

/// The job's side.
struct Relay {
    shared: Arc<Shared>,
    events: Sender<Event>,
    looks: bool,
    every: Option<u32>,
    run: String,
}

impl Relay {
    /// What the callback says. If it has raised an exception there is no answer, and the flags say what is to happen.
    fn ask_callback(&self, progress: &mut Progress<'_, '_>) -> Result<Option<Control>> {
        let mut x = progress.point()?;
        let intercept = if progress.context().objective.problem.intercept { x.pop() } else { None };
        let (round, seconds, estimate) = (progress.round(), progress.seconds(), progress.estimate());
        let look = Look {
            run: self.run.clone(),
            round,
            seconds,
            estimate,
            objective: progress.objective()?,
            x,
            intercept,
        };
        let (sender, answer) = mpsc::channel();
        Ok(self.events.send(Event::Look(look, sender)).ok().and_then(|()| answer.recv().ok()))
    }
}

impl Observer for Relay {
    fn observe(&mut self, progress: &mut Progress<'_, '_>) -> Result<Control> {
        let (shared, round) = (&self.shared, progress.round());
        shared.has_started_rounds.store(true, Ordering::SeqCst);
        let is_due = self.looks && self.every.is_none_or(|every| round.is_multiple_of(every));
        let answer = if is_due { self.ask_callback(progress)? } else { None };
        let distance = progress.estimate().map(|estimate| format!(", distance about {estimate:.0e}"));
        shared.begin_or_unwind(format!("{}: round {round}{}", self.run, distance.unwrap_or_default()));

        Ok(if shared.must_stop.load(Ordering::SeqCst) {
            Control::Stop
        } else {
            answer.unwrap_or(Control::Continue)
        })
    }

    fn next_round(&self, round: u32) -> Option<u32> {
        round.checked_add(1)?.checked_next_multiple_of(self.every?)
    }

    fn stage(&mut self, stage: &str) {
        self.shared.begin_or_unwind(format!("{}: {stage}", self.run));
    }
}

impl Watcher for Relay {
    fn stages(&self) -> Box<dyn Stages> {
        Box::new(self.shared.clone())
    }

    fn announce(&mut self, run: &str) {
        run.clone_into(&mut self.run);
        self.shared.has_started_run.store(true, Ordering::SeqCst);
        self.shared.begin_or_unwind(run.to_owned());
    }
}

impl Stages for Arc<Shared> {
    fn begin(&self, stage: &str) {
        self.begin_or_unwind(stage.to_owned());
    }

    fn begin_reading(&self, path: &Path) -> Arc<AtomicU64> {
        self.begin_or_unwind(format!(
            "reading {}",
            terminal_safe(&path.file_name().unwrap_or_default().to_string_lossy())
        ));
        Arc::default()
    }
}
