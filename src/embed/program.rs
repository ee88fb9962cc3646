//! Reading and calling the outputs of linked code.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Error;
use super::datatypes::Datatypes;
use super::deserialize::read;
use super::mismatch::Mismatch;
use super::rust_value::RustValue;
use super::serialize::to_rust_value;
use crate::data::Datum;
use crate::data::Fault;
use crate::diagnostic::{Code, Diagnostic, count};
use crate::host::{Host, Stop};
use crate::link::{InstanceId, OutputId, find_value};
use crate::pipeline::Linked;
use crate::runtime::Running;
use crate::stack;
use crate::types::{Head, Type};

/// Linked code, ready to run. It stays usable after an error, and stays on the thread that made it.
pub struct Program {
    linked: Linked,
    root: InstanceId,
    running: Running,
    host: Host,
    /// The outputs that have been called, by the name that the caller used.
    callees: FxHashMap<String, Rc<Callee>>,
}

/// What every call of one output needs to know.
struct Callee {
    output: OutputId,
    ty: Type,
    datatypes: Datatypes,
}

impl Program {
    pub(super) fn new(linked: Linked, root: InstanceId, running: Running) -> Self {
        Self { linked, root, running, host: Host::new(vec![]), callees: FxHashMap::default() }
    }

    /// Reads an output that is not a function. If it is an action, performs it and returns its
    /// result.
    ///
    /// `output` belongs to the linked module, unless it is written `module.output`.
    ///
    /// ```
    /// #[derive(serde::Deserialize)]
    /// struct Server { host: String, port: u16 }
    ///
    /// let config = r#"export server : { host : Str, port : Int } = { host = "db", port = 5432 }"#;
    /// let server: Server = bindery::Loader::source(config).link()?.get("server")?;
    /// assert_eq!((server.host.as_str(), server.port), ("db", 5432));
    /// # Ok::<(), bindery::Error>(())
    /// ```
    pub fn get<R: DeserializeOwned>(&mut self, output: &str) -> Result<R, Error> {
        self.call(output, ())
    }

    /// Calls an output. `arguments` is its one argument, or a tuple if it takes several. If the
    /// result is an action, it is performed.
    pub fn call<R: DeserializeOwned>(
        &mut self,
        output: &str,
        arguments: impl Serialize,
    ) -> Result<R, Error> {
        stack::with_room_for_data(|| {
            self.running.machine.reset();
            let result = self.try_call(output, to_rust_value(arguments));
            self.host.close_files();
            result.map_err(|error| Error::new(&error, self.linked.sources()))
        })
    }

    fn try_call<R: DeserializeOwned>(
        &mut self,
        name: &str,
        arguments: Result<RustValue, Mismatch>,
    ) -> Result<R, Box<Diagnostic>> {
        let callee = self.callee(name)?;
        let (params, result) = callee.ty.signature();
        let bad_argument = |reason| self.mismatch("an argument", name, &callee, reason);
        let given = arguments.map_err(bad_argument)?;
        let given = match (given.unwrapped(), params.len()) {
            (RustValue::Unit | RustValue::None, 0) => &[][..],
            (_, 1) => std::slice::from_ref(&given),
            (RustValue::Items(several), wanted) if several.len() == wanted => several,
            (_, wanted) => {
                let reason = Mismatch(format!("it takes {}", count(wanted, "argument")));
                return Err(self.mismatch("the call", name, &callee, reason));
            }
        };
        let arguments = given
            .iter()
            .zip(params)
            .map(|(argument, param)| callee.datatypes.datum(argument, param));
        let arguments = arguments.collect::<Result<_, _>>().map_err(bad_argument)?;

        let ran = self.run(callee.output, arguments, result);
        match ran.and(self.host.console.flush()) {
            Ok(()) => read(&self.running.machine, self.running.machine.top())
                .map_err(|reason| self.mismatch("the result", name, &callee, reason)),
            Err(Stop::Failed(failure)) => {
                Err(self.running.explain(&failure, self.linked.sources()).into())
            }
            Err(Stop::Exit(status)) => {
                Err(Fault::raised(format!("the program exited with status {status}"))
                    .diagnostic()
                    .into())
            }
        }
    }

    /// Evaluates the call, and leaves its result on top of the machine's stack.
    fn run(&mut self, output: OutputId, arguments: Vec<Datum>, result: &Type) -> Result<(), Stop> {
        let Self { linked, running, host, .. } = self;
        running.evaluate(linked, output)?;
        if let count @ 1.. = arguments.len() {
            arguments.into_iter().for_each(|argument| running.machine.push(argument));
            running.machine.call(count)?;
        }
        if result.head() == Some(&Head::Io) {
            running.perform(host, Some(&linked.compiled))
        } else {
            Ok(())
        }
    }

    fn mismatch(
        &self,
        what: &str,
        name: &str,
        callee: &Callee,
        reason: Mismatch,
    ) -> Box<Diagnostic> {
        let link = &self.linked.link;
        let ty = link.types.show(&callee.ty);
        Diagnostic::new(Code::TypeMismatch, format!("{what} of `{name}` does not fit: {reason}"))
            .at(link.instances.output_place(callee.output), format!("it has type `{ty}`"))
            .into()
    }

    fn callee(&mut self, name: &str) -> Result<Rc<Callee>, Box<Diagnostic>> {
        if let Some(known) = self.callees.get(name) {
            return Ok(known.clone());
        }
        let callee = stack::with_room(|| {
            self.find(name).map(|output| {
                let ty = self.linked.type_of(output).unwrap_or(Type::Unknown);
                Rc::new(Callee { output, datatypes: Datatypes::new(&self.linked.link, &ty), ty })
            })
        })?;
        self.callees.insert(name.to_owned(), callee.clone());
        Ok(callee)
    }

    #[cfg(test)]
    pub(super) fn footprint(&self) -> usize {
        self.running.machine.footprint() + self.host.open_files() + self.callees.len()
    }

    fn find(&self, name: &str) -> Result<OutputId, Box<Diagnostic>> {
        let root = &self.linked.link.instances.get(self.root).name;
        let path = if name.contains('.') { name.to_owned() } else { format!("{root}.{name}") };
        let output =
            find_value(&self.linked.link.instances, &crate::syntax::normalize(&path), None)?;
        self.running.output_slot(&self.linked, output).map(|_| output).ok_or_else(|| {
            let error = Diagnostic::new(
                Code::UnknownName,
                format!("`{path}` is not linked, since `{root}` does not reach it"),
            );
            error.help("link its module with `Loader::module`").into()
        })
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Program")
            .field("module", &self.linked.link.instances.get(self.root).name)
            .finish_non_exhaustive()
    }
}
