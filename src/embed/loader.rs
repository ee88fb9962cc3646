//! Choosing the code, filling its inputs, and linking it.

use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::foreign::Foreign;
use super::{Error, Program};
use crate::diagnostic::{Code, Diagnostic, Name, Sources, Span, decode, listing};
use crate::link::{Goal, InstanceId, OutputId, Plan, ProgramExports, Provider, effects};
use crate::manifest::{Bind, Binding, Located, Profile, Snippet};
use crate::package::PackageId;
use crate::pipeline::{self, Linked};
use crate::runtime::Running;
use crate::stack;
use crate::store::cache::Cache;
use crate::syntax::normalize;
use crate::vm::{Limits, Machine, Settings};
use crate::wasm::ExternKind;
use crate::workspace::{Fetching, GitPolicy, Options, Workspace};

/// Code that is about to be linked. Nothing is read or checked before [`Loader::link`].
#[must_use]
pub struct Loader {
    origin: Origin,
    module: Option<String>,
    profile: Option<String>,
    bindings: Vec<(Name, Foreign)>,
    limits: Limits,
    denies_effects: bool,
}

enum Origin {
    Project(PathBuf),
    File(PathBuf),
    Source(String),
}

impl Loader {
    /// The project whose `Linker.toml` is in `folder`. Nothing is written there.
    ///
    /// Its git dependencies must be pinned in its `Linker.lock`. One that is not under
    /// `BINDERY_HOME` yet is fetched, unless [`Loader::deny_effects`] is set.
    pub fn project(folder: impl Into<PathBuf>) -> Self {
        Self::new(Origin::Project(folder.into()))
    }

    /// One `.bind`, `.bmod`, `.wasm` or `.wat` file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::new(Origin::File(path.into()))
    }

    /// The text of one module.
    pub fn source(text: impl Into<String>) -> Self {
        Self::new(Origin::Source(text.into()))
    }

    fn new(origin: Origin) -> Self {
        let limits = Limits::default();
        Self {
            origin,
            module: None,
            profile: None,
            bindings: vec![],
            limits,
            denies_effects: false,
        }
    }

    /// Links this module of the project, and all that it reaches, in place of the main one.
    pub fn module(self, name: &str) -> Self {
        Self { module: Some(name.to_owned()), ..self }
    }

    /// Applies this profile of the project's manifest.
    pub fn profile(self, name: &str) -> Self {
        Self { profile: Some(name.to_owned()), ..self }
    }

    /// Fills every open input of this name with a value, as `--set` does.
    pub fn bind(mut self, input: &str, value: impl Serialize) -> Self {
        self.bindings.push((normalize(input), Foreign::value(value)));
        self
    }

    /// Fills every open input of this name with a function.
    ///
    /// `A` is the input's one parameter, a tuple if it has several, or `()` if it has none. If the
    /// input's result is `Io T`, the function returns the `T`, and runs each time the action is
    /// performed. Otherwise it should be pure. `R` must implement `Deserialize` too, because that
    /// is how linking inspects a Rust type.
    ///
    /// ```
    /// use std::{cell::RefCell, rc::Rc};
    ///
    /// let printed = Rc::new(RefCell::new(Vec::new()));
    /// let sink = printed.clone();
    /// let mut program = bindery::Loader::source(r#"use std/io  export main : Io Unit = io.print "hi""#)
    ///     .bind_fn("std/io.print", move |line: String| sink.borrow_mut().push(line))
    ///     .link()?;
    /// program.get::<()>("main")?;
    /// assert_eq!(*printed.borrow(), ["hi"]);
    /// # Ok::<(), bindery::Error>(())
    /// ```
    pub fn bind_fn<A, R>(mut self, input: &str, function: impl FnMut(A) -> R + 'static) -> Self
    where
        A: DeserializeOwned,
        R: Serialize + DeserializeOwned,
    {
        self.bindings.push((normalize(input), Foreign::function(function)));
        self
    }

    /// Stops any one [`Program::get`] or [`Program::call`] with a `limit` error after this many
    /// steps. A step is a function call or an iteration of a loop.
    ///
    /// ```
    /// let endless = "export spin (n : Int) : Int = spin (n + 1)";
    /// let mut program = bindery::Loader::source(endless).max_steps(1000).link()?;
    /// assert_eq!(program.call::<i64>("spin", 0).unwrap_err().code(), "limit");
    /// # Ok::<(), bindery::Error>(())
    /// ```
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.limits.steps = Some(steps);
        self
    }

    /// Ends an evaluation whose live data and stack pass this size. The default is 1 GiB.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.limits.memory_bytes = bytes;
        self
    }

    /// Makes it a `denied` error for the code to reach `std/io`, `std/fs` or any other built-in
    /// effect, WASI's included. The functions that you bind are then all that it can do.
    pub fn deny_effects(self) -> Self {
        Self { denies_effects: true, ..self }
    }

    /// Compiles and links, and reports every error found.
    pub fn link(self) -> Result<Program, Error> {
        stack::with_room(|| self.link_on_this_stack())
    }

    fn link_on_this_stack(self) -> Result<Program, Error> {
        let (mut workspace, module) = self.workspace()?;
        let placeholders: Vec<_> = self
            .bindings
            .iter()
            .map(|(name, foreign)| add_placeholder(&mut workspace, name, foreign))
            .collect();
        let linked = pipeline::compile_and_link(workspace, &mut Cache::default());
        let (link, layout) = (&linked.link, &linked.workspace().layout);
        let module = layout.full_name(PackageId::ROOT, &module);
        let Some(used) = link.instances.find_used(&module) else {
            return Err(Error::new(&layout.no_module(&module), linked.sources()));
        };
        let root = link.instances.behind(used);
        let mut planned = linked.plan(&Goal { roots: vec![root], ..Goal::default() });
        planned.exports = Some(callable_exports(&linked, root));
        let mut machine = Machine::new(Settings { limits: self.limits, ..Settings::default() });
        let mut constants = Vec::new();
        for (input, wire) in planned.plan.visible_wires(&link.instances) {
            let is_provider = |placeholder: &Arc<Snippet>| matches!(&wire.provider, Provider::Expression(own) if Arc::ptr_eq(own, placeholder));
            // The linker has checked a number for a WebAssembly global, which needs no term.
            let takes_term = link
                .instances
                .input(input)
                .wasm_type()
                .is_none_or(|ty| ty.kind() == ExternKind::Function);
            if let Some(index) = placeholders.iter().position(is_provider).filter(|_| takes_term) {
                match self.bindings[index].1.term(link, input, &mut machine) {
                    Ok(term) => constants.push((input, term)),
                    Err(error) => planned.diagnostics.push(*error),
                }
            }
        }
        planned.constants.extend(constants);
        if self.denies_effects {
            planned.diagnostics.extend(effects_reached(&linked, &planned.plan));
        }
        Error::check(&planned.diagnostics, linked.sources())?;
        let running = Running::of_plan(&linked, &planned, machine);
        let running = running.map_err(|error| Error::new(&error, linked.sources()))?;
        Ok(Program::new(linked, used, running))
    }

    fn workspace(&self) -> Result<(Workspace, Name), Error> {
        let profiles = self.profile.iter().map(|name| Profile::required(name)).collect();
        let fetching = if self.denies_effects { Fetching::Unasked } else { Fetching::Allowed };
        let git = GitPolicy { fetching, ..GitPolicy::default() };
        let options = Options { profiles, git, ..Options::default() };
        let fail = |error: Diagnostic| Error::new(&error, &Sources::default());
        let mut workspace = Workspace::bare(&options);
        let module = match &self.origin {
            Origin::Project(folder) => {
                let unreadable =
                    |cause| crate::store::files::unreadable(&folder.to_string_lossy(), &cause);
                workspace = Workspace::open(
                    &folder.canonicalize().map_err(unreadable).map_err(fail)?,
                    &options,
                );
                let main = workspace.layout.root_manifest().main.as_ref();
                main.and_then(|main| main.text.split('.').next()).unwrap_or("main").into()
            }
            _ if let Some(profile) = &self.profile => {
                return Err(fail(Diagnostic::new(
                    Code::UnknownName,
                    format!("there is no profile `{profile}` outside a project"),
                )));
            }
            Origin::File(path) => workspace.include_file(path),
            Origin::Source(text) => workspace.add_text(
                "main",
                "<source>",
                &decode("the source", text.as_bytes()).map_err(fail)?,
            ),
        };
        if !workspace.is_usable {
            Error::check(&workspace.diagnostics, &workspace.sources)?;
        }
        let module = self.module.as_deref().map_or(module, normalize);
        workspace.request(&module);
        Ok((workspace, module))
    }
}

/// Binds a name to the placeholder `error`, which has every type. The linker then finds the inputs
/// that the name fills, and each gets its real term once its type is known.
fn add_placeholder(workspace: &mut Workspace, name: &Name, bound: &Foreign) -> Arc<Snippet> {
    let place =
        workspace.sources.add("bound from Rust", None, name.as_str()).at(Span::new(0..name.len()));
    let snippet = Arc::new(Snippet {
        number: bound.number(),
        is_rust_function: matches!(bound, Foreign::Function { .. }),
        ..Snippet::new("error".to_owned(), Some(place))
    });
    let (key, binding) =
        (Located { text: name.clone(), place }, Binding::Expression(snippet.clone()));
    Arc::make_mut(&mut workspace.layout).settings.push(Bind {
        key,
        binding,
        place,
        written: "...".to_owned(),
    });
    snippet
}

/// The module's own outputs, with a component's functions, except for WebAssembly's `_initialize`, which is called automatically
/// before any other.
fn callable_exports(linked: &Linked, module: InstanceId) -> Vec<(Name, OutputId)> {
    let instances = &linked.link.instances;
    let modules = [module].into_iter().chain(instances.views_of(module));
    let outputs = modules.flat_map(|module| ProgramExports::of_module(instances, module).outputs);
    let outputs = outputs.map(|(name, (output, _))| (name, output));
    outputs
        .filter(|(_, output)| linked.link.instances.output(*output).name != "_initialize")
        .collect()
}

fn effects_reached(linked: &Linked, plan: &Plan) -> Vec<Diagnostic> {
    let link = &linked.link;
    let denial = |id| {
        let name = &link.instances.get(id).name;
        Diagnostic::new(
            Code::Denied,
            format!("the code reaches the effects of `{name}`, and all effects are denied"),
        )
        .at(
            plan.reached_by.get(&id).and_then(|&input| link.instances.input_place(input)),
            "wired to it",
        )
        .help("bind a Rust function to that input")
    };
    let system_call = |(input, _)| {
        let import = link.instances.host_name(input)?;
        let effects =
            effects::of_standard_import(&link.instances, input).filter(|all| !all.is_empty())?;
        let effects = listing(effects.iter().map(|effect| &effect.module));
        let module = link.instances.module_of(input.part);
        let message = format!(
            "`{module}` imports `{import}`, which counts as {effects}, and all effects are denied"
        );
        let error =
            Diagnostic::new(Code::Denied, message).at(link.instances.input_place(input), "");
        Some(error.help("bind a Rust function to that import, or a stub in Linker.toml"))
    };
    let hosted = plan.wires().filter(|(_, wire)| matches!(wire.provider, Provider::Host));
    let modules = plan.graph.nodes().filter(|&id| link.instances.has_effects(id));
    modules.map(denial).chain(hosted.filter_map(system_call)).collect()
}
