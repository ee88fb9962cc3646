//! The effects behind `std/io`, `std/fs`, `std/env`, `std/time`, `std/random` and `std/plugin`.
//!
//! This is the only place where a running program touches the world. It does not know the linker:
//! whether a module may reach an effect was settled before anything ran.

mod console;
mod files;
mod folders;
mod interrupt;
mod lines;
pub(crate) mod streams;

use std::env::VarError;
use std::io::IsTerminal;
use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

pub(crate) use console::Console;
pub(crate) use interrupt::{Interrupt, POLL_INTERVAL};
pub(crate) use streams::write_trace;

use crate::data::{Datum, Operands};
use crate::data::{Fault, Primitive};
use crate::vm::{ActionRunner, Failure, Machine, Slot};

/// Why a program ended before its action did.
#[derive(Debug)]
pub(crate) enum Stop {
    Failed(Failure),
    /// The program asked to end with this status, or the reader of its output has gone away.
    Exit(u8),
}

impl<T: Into<Failure>> From<T> for Stop {
    fn from(failure: T) -> Self {
        Self::Failed(failure.into())
    }
}

/// Loads the plugin at a path into a slot of the machine. The number identifies the type that the
/// caller expects.
/// The slot holds the result as [`Datum::outcome`] would give it.
pub(crate) type PluginLoader<'a> = dyn FnMut(&mut Machine, i64, &str) -> Slot + 'a;

pub(crate) struct Host {
    pub console: Console,
    pub interrupt: Interrupt,
    arguments: Vec<String>,
    files: files::Files,
    started: Instant,
}

impl Host {
    pub fn new(arguments: Vec<String>) -> Self {
        Self {
            console: Console::new(),
            interrupt: Interrupt::default(),
            arguments,
            files: files::Files::default(),
            started: Instant::now(),
        }
    }

    /// Performs the action that was pushed last, and leaves its result in its place.
    pub fn perform(
        &mut self,
        machine: &mut Machine,
        load_plugin: &mut PluginLoader,
    ) -> Result<(), Stop> {
        self.attach(machine);
        let mut runner = ActionRunner::start(machine);
        while let Some(effect) = runner.next_effect(machine)? {
            self.carry_out(effect, machine, load_plugin)?;
        }
        Ok(())
    }

    /// Keeps the machine's traces in order with the output.
    pub fn attach(&self, machine: &mut Machine) {
        machine.tracer = Some(self.console.tracer());
    }

    /// Carries out the effect that an [`ActionRunner`] has stopped at, and pushes its result.
    pub fn carry_out(
        &mut self,
        effect: Primitive,
        machine: &mut Machine,
        load_plugin: &mut PluginLoader,
    ) -> Result<(), Stop> {
        self.interrupt.check()?;
        if matches!(effect, Primitive::ReadLine | Primitive::ReadAll) {
            self.await_typing()?;
        }
        let operands = machine.effect_operands();
        if effect == Primitive::LoadPlugin {
            let (witness, path) = (operands.int(0)?, operands.str(1)?.to_owned());
            let slot = load_plugin(machine, witness, &path);
            machine.push_slot(slot)?;
        } else {
            let result = self.effect(effect, &operands)?;
            machine.push(result);
        }
        Ok(())
    }

    pub fn arguments(&self) -> &[String] {
        &self.arguments
    }

    pub fn sleep(&mut self, length: Duration) -> Result<(), Stop> {
        self.console.flush()?;
        Ok(self.interrupt.sleep(length)?)
    }

    /// Waits up to `longest` for standard input, and gives whether there is some.
    pub fn await_input(&mut self, longest: Duration) -> Result<bool, Stop> {
        let start = Instant::now();
        loop {
            let left = longest.saturating_sub(start.elapsed());
            let has_input = self.console.has_input_within(left.min(POLL_INTERVAL))?;
            self.interrupt.check()?;
            if has_input || left.is_zero() {
                return Ok(has_input);
            }
        }
    }

    /// Call it before reading standard input. A blocking read would ignore Ctrl-C, so on a terminal
    /// this polls until the user has typed something.
    pub fn await_typing(&mut self) -> Result<(), Stop> {
        static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| std::io::stdin().is_terminal());
        if *IS_TERMINAL { self.await_input(Duration::MAX).map(drop) } else { Ok(()) }
    }

    /// Closes the files that an action was still reading when it failed.
    pub fn close_files(&mut self) {
        self.files.open.clear();
    }

    #[cfg(test)]
    pub fn open_files(&self) -> usize {
        self.files.open.len()
    }

    fn effect(&mut self, effect: Primitive, operands: &Operands<Machine>) -> Result<Datum, Stop> {
        Ok(match effect {
            Primitive::Write => {
                let (stream, text) = (operands.int(0)?, operands.str(1)?);
                if stream == 2 {
                    self.console.write_error(text)?
                } else {
                    self.console.write(text)?
                }
                Datum::UNIT
            }
            Primitive::ReadAll => Datum::text(self.console.read_all()?),
            Primitive::ReadLine => Datum::optional(self.console.read_line()?.map(Datum::text)),
            Primitive::Exit => {
                let status = operands.int(0)?;
                let out_of_range =
                    |_| Fault::raised(format!("an exit status is from 0 to 255, not {status}"));
                return Err(Stop::Exit(status.try_into().map_err(out_of_range)?));
            }
            Primitive::Arguments => {
                Datum::List(self.arguments.iter().cloned().map(Datum::text).collect())
            }
            Primitive::EnvironmentVariable => {
                Datum::optional(environment_variable(operands.str(0)?)?.map(Datum::text))
            }
            Primitive::Now => Datum::Int(match SystemTime::UNIX_EPOCH.elapsed() {
                Ok(since) => since.as_millis() as i64,
                Err(before) => -(before.duration().as_millis() as i64),
            }),
            Primitive::Monotonic => Datum::Int(self.started.elapsed().as_nanos() as i64),
            Primitive::Sleep => {
                self.sleep(Duration::from_millis(operands.count(0)? as u64))?;
                Datum::UNIT
            }
            Primitive::RandomBits => Datum::Int(fastrand::i64(0..1 << 53)),
            _ => self.files.effect(effect, operands)?,
        })
    }
}

fn environment_variable(name: &str) -> Result<Option<String>, Fault> {
    match std::env::var(name) {
        Ok(value) => Ok(Some(value)),
        Err(VarError::NotPresent) => Ok(None),
        Err(VarError::NotUnicode(_)) => Err(Fault::raised(format!(
            "the environment variable `{name}` is not UTF-8; set it again in that encoding"
        ))),
    }
}
