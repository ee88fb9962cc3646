//! Reading and calling the outputs of linked code.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::Error;
use super::convert::{Converter, read};
use crate::calculus::Fault;
use crate::diagnostic::{Code, Diagnostic, count};
use crate::host::{Host, Stop};
use crate::link::{InstanceId, OutputId};
use crate::project::{self, Build};
use crate::types::{Head, Type};

/// Linked code, ready to run. It stays usable after an error, and stays on the thread that made it.
pub struct Program {
    build: Build,
    root: InstanceId,
    running: project::Program,
    host: Host,
}

impl Program {
    pub(super) fn new(build: Build, root: InstanceId, running: project::Program) -> Self {
        Self { build, root, running, host: Host::new(vec![]) }
    }

    /// The value of an output that is no function. An action is performed, for its result.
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

    /// Calls an output with its one argument, or with a tuple of its several. If the result is an
    /// action, it is performed.
    pub fn call<R: DeserializeOwned>(
        &mut self,
        output: &str,
        arguments: impl Serialize,
    ) -> Result<R, Error> {
        self.running.machine.reset();
        self.try_call(output, serde_json::to_value(arguments))
            .map_err(|error| Error::new(&error, &self.build.sources))
    }

    fn try_call<R: DeserializeOwned>(
        &mut self,
        name: &str,
        arguments: serde_json::Result<Value>,
    ) -> Result<R, Box<Diagnostic>> {
        let output = self.find(name)?;
        let (linker, ty) =
            (self.build.linker(), self.build.type_of(output).unwrap_or(Type::Unknown));
        let mismatch = |what: &str, reason: String| {
            Diagnostic::new(
                Code::TypeMismatch,
                format!("{what} of `{name}` does not fit: {reason}"),
            )
            .at(linker.output_place(output), format!("it has type `{}`", linker.show_expanded(&ty)))
        };
        let (params, result) = ty.signature();
        let arguments = match (
            arguments.map_err(|cause| mismatch("an argument", cause.to_string()))?,
            params.len(),
        ) {
            (Value::Null, 0) => vec![],
            (only, 1) => vec![only],
            (Value::Array(several), wanted) if several.len() == wanted => several,
            (_, wanted) => {
                return Err(mismatch(
                    "the call",
                    format!("it takes {}", count(wanted, "argument")),
                )
                .into());
            }
        };
        let converter = Converter::new(linker, &ty);
        let arguments =
            arguments.iter().zip(&params).map(|(argument, param)| converter.datum(argument, param));
        let arguments = arguments
            .collect::<Result<Vec<_>, _>>()
            .map_err(|reason| mismatch("an argument", reason))?;

        let (build, running, host) = (&self.build, &mut self.running, &mut self.host);
        let run = || {
            running.evaluate(build, output)?;
            arguments.into_iter().for_each(|argument| running.machine.push(argument));
            if !params.is_empty() {
                running.machine.call(params.len())?;
            }
            if result.head() == Some(&Head::Io) {
                running.perform(host, Some(build))
            } else {
                Ok(())
            }
        };
        match run().and(host.console.flush()) {
            Ok(()) => read(&running.machine, running.machine.top())
                .map_err(|reason| mismatch("the result", reason).into()),
            Err(Stop::Failed(failure)) => Err(running.explain(&failure, &build.sources).into()),
            Err(Stop::Exit(status)) => {
                Err(Fault::raised(format!("the program exited with status {status}"))
                    .diagnostic()
                    .into())
            }
        }
    }

    fn find(&self, name: &str) -> Result<OutputId, Box<Diagnostic>> {
        let root = &self.build.linker().instance(self.root).name;
        let path = if name.contains('.') { name.to_owned() } else { format!("{root}.{name}") };
        let output = self.build.linker().find_value(&crate::syntax::normalize(&path), None)?;
        self.running.output_slot(&self.build, output).map(|_| output).ok_or_else(|| {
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
            .field("module", &self.build.linker().instance(self.root).name)
            .finish_non_exhaustive()
    }
}
