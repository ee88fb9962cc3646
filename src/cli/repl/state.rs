//! What lasts from one entry to the next, and what each kind of entry does.

use std::rc::Rc;

use super::Next;
use super::build::EntryBuild;
use super::entry::{self, Entry, Excerpt, Namespace, Phrase, PhraseKind};
use super::memory::{Memory, ResolvedPhrase};
use super::scratch::ScratchModule;
use super::statement::{Performance, term_of_result};
use crate::calculus::print::print;
use crate::calculus::reduce::Reducer;
use crate::cli::eval::TRACE_STEPS;
use crate::cli::interface;
use crate::cli::options::LimitFlags;
use crate::cli::session::{Exit, FAILED, Outcome, REJECTED, Session};
use crate::data::Fault;
use crate::data::{Shape, Store, View, show};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Sources, count, has_errors, nearest};
use crate::host::{Host, Stop};
use crate::pipeline::{self, Linked};
use crate::runtime::{Running, source_of_value};
use crate::store::cache::Cache;
use crate::vm::{Machine, Settings};
use crate::workspace::{Options, Workspace};

pub(super) struct ReplState<'a> {
    pub session: &'a Session,
    pub host: Host,
    pub memory: Memory,
    /// The project as it was last loaded.
    pub workspace: Workspace,
    /// How many times the project has been loaded.
    pub loads: usize,
    cache: Cache,
    limits: LimitFlags,
    entries: usize,
    is_terminal: bool,
}

impl<'a> ReplState<'a> {
    pub fn start(session: &'a Session, limits: LimitFlags, is_terminal: bool) -> Outcome<Self> {
        let workspace = session.project_if_any()?;
        let is_project = workspace.root.is_some();
        let mut state = Self {
            session,
            host: Host::new(vec![]),
            memory: Memory::default(),
            workspace: Workspace::bare(&Options::default()),
            loads: 0,
            cache: workspace.root.as_deref().map(Cache::load).unwrap_or_default(),
            limits,
            entries: 0,
            is_terminal,
        };
        match state.load(workspace) {
            Err(_) if is_project => {
                session.tell("only the standard library is loaded; mend the project and `:reload`");
            }
            loaded => loaded?,
        }
        Ok(state)
    }

    pub fn reload(&mut self) -> Outcome {
        let loaded = self.load(self.session.project_if_any()?);
        loaded.inspect_err(|_| self.session.tell("the modules stay as they were"))
    }

    /// Loads a project. Errors in its modules are reported but do not stop that. Only an error in
    /// the project as a whole, such as in its manifest, does.
    fn load(&mut self, workspace: Workspace) -> Outcome {
        if !workspace.is_usable {
            return self.session.report(&workspace.diagnostics, &workspace.sources);
        }
        let linked = pipeline::compile_and_link(workspace, &mut self.cache);
        _ = self.session.report(&linked.diagnostics(|_| true), linked.sources());
        if has_errors(&linked.diagnostics(|_| false)) {
            return Err(REJECTED);
        }
        if let Some(root) = &linked.workspace().root {
            self.cache.save(root);
            self.tell_if_interactive(&format!(
                "loaded {}",
                count(linked.compiled.counts().1, "module")
            ));
        }
        (self.workspace, self.loads) = (linked.workspace().clone(), self.loads + 1);
        Ok(())
    }

    /// The project with these standard modules besides the ones that it uses.
    pub fn build_with(&mut self, modules: &[Name]) -> Linked {
        let mut workspace = self.workspace.clone();
        modules.iter().for_each(|module| workspace.request(module));
        pipeline::compile_and_link(workspace, &mut self.cache)
    }

    /// Evaluates an expression, or takes declarations in turn up to the first that fails.
    pub fn enter(&mut self, text: &str) -> Outcome<Next> {
        for phrase in self.read(text, entry::read)? {
            let (mut resolved, build) = self.compile(phrase)?;
            let kind = &mut resolved.phrase.kind;
            match self.evaluate(&build, kind) {
                Ok(Some(result)) => self.session.print(&result)?,
                Ok(None) => {}
                Err(Interruption::Exit(status)) => return Ok(Next::Quit(Err(Exit(status)))),
                Err(Interruption::Failed(error)) => {
                    return self.report(&build, vec![*error]).and(Err(FAILED));
                }
            }
            let variables = match kind {
                // The action gave an `Err`, which has been printed.
                PhraseKind::Perform(Performance { result: None, .. }) => continue,
                PhraseKind::Let { variables, .. }
                | PhraseKind::Perform(Performance { variables, .. }) => &variables[..],
                _ => &[],
            };
            if self.is_terminal && !variables.is_empty() {
                build
                    .types()
                    .iter()
                    .for_each(|(name, ty)| self.tell_if_interactive(&format!("{name} : {ty}")));
            }
            self.memory.keep(resolved);
        }
        Ok(Next::Continue)
    }

    /// Prints the type after `prefix`.
    pub fn show_type(&mut self, expression: &str, prefix: &str) -> Outcome {
        let phrase = self.read(expression, entry::read_expression)?;
        let (_, build) = self.compile(phrase)?;
        build.types().iter().try_for_each(|(_, ty)| self.session.print(&format!("{prefix}{ty}")))
    }

    /// Like `eval --trace`, but one step at a time, so that Ctrl-C is seen between them.
    pub fn show_trace(&mut self, expression: &str) -> Outcome {
        let phrase = self.read(expression, entry::read_expression)?;
        let (_, build) = self.compile(phrase)?;
        let mut reducer = Reducer::new(build.term());
        let fail = |fault: Fault| {
            let mut error = fault.diagnostic();
            if error.code == Code::Stuck
                && build.planned.plan.holds_foreign_code(&build.linked.link.instances)
            {
                error = error
                    .note("an export of WebAssembly is no term, so a trace cannot go into it")
                    .help("enter the expression without `:trace`");
            }
            self.session.fail(error, &Sources::default())
        };
        let (mut steps, most) = (0, self.limits.max_steps.unwrap_or(TRACE_STEPS));
        self.session.print(&print(&reducer.term()))?;
        while let Some(rule) = reducer.step().map_err(|halt| fail(halt.fault))? {
            steps += 1;
            if steps > most {
                return Err(fail(Fault::too_many_steps(most)));
            }
            self.host.interrupt.check().map_err(fail)?;
            self.session.print(&format!("({rule}) {}", print(&reducer.term())))?;
        }
        Ok(())
    }

    pub fn show_interface(&mut self, module: &str) -> Outcome {
        let written = crate::syntax::normalize(module);
        let name = self.memory.module_called(&written, &self.workspace.layout).unwrap_or(written);
        let linked = self.build_with(std::slice::from_ref(&name));
        let module = interface::module_or_interface(self.session, &linked, &name)?;
        self.session.print(&interface::as_text(&linked.link, module))
    }

    fn read<T>(
        &mut self,
        text: &str,
        reader: fn(FileId, &Excerpt) -> Result<T, Vec<Diagnostic>>,
    ) -> Outcome<T> {
        self.entries += 1;
        let entry = Entry { title: format!("<entry {}>", self.entries), text: text.to_owned() };
        let mut sources = Sources::default();
        let file = sources.add(&entry.title, None, text);
        reader(file, &Excerpt { entry: Rc::new(entry), range: 0..text.len() })
            .map_err(|errors| self.session.refuse(&errors, &sources))
    }

    fn compile(&mut self, phrase: Phrase) -> Outcome<(ResolvedPhrase, EntryBuild)> {
        let resolved = self.memory.resolve(phrase, &self.workspace.layout);
        let scratch = ScratchModule::new(&self.memory, &resolved);
        let build =
            EntryBuild::new(self.workspace.clone(), &mut self.cache, scratch).ok_or(REJECTED)?;
        self.report(&build, build.diagnostics(&resolved.phrase.excerpt.entry))?;
        Ok((resolved, build))
    }

    fn report(&self, build: &EntryBuild, diagnostics: Vec<Diagnostic>) -> Outcome {
        let (diagnostics, sources) = build.as_typed(diagnostics);
        // The checker is given only the names that the entry mentions, so it cannot suggest these.
        let with_suggestion = |mut error: Diagnostic| match error.labels.first() {
            Some(label) if error.code == Code::UnboundVariable => {
                let written = &sources.get(label.place.file).text[label.place.span.range()];
                let known = self.memory.names().filter(|(space, _)| *space != Namespace::Module);
                if let Some(near) = nearest(written, known.map(|(_, name)| name)) {
                    error.notes.clear();
                    error = error.help(format!("did you mean `{near}`?"));
                }
                error
            }
            _ => error,
        };
        let diagnostics: Vec<_> = diagnostics.into_iter().map(with_suggestion).collect();
        self.session.report(&diagnostics, &sources)
    }

    /// Evaluates what the entry defines. An expression's result is given as text, unless it is an
    /// action that yields nothing.
    fn evaluate(
        &mut self,
        build: &EntryBuild,
        kind: &mut PhraseKind,
    ) -> Result<Option<String>, Interruption> {
        let interrupt = Some(self.host.interrupt.0.clone());
        let machine = Machine::new(Settings { interrupt, ..self.limits.settings() });
        let mut program = Running::of_plan(&build.linked, &build.planned, machine)
            .map_err(Interruption::Failed)?;
        let outcome = match kind {
            PhraseKind::Perform(performance) => {
                self.perform_and_keep(build, &mut program, performance)
            }
            other => self.run(build, &mut program, matches!(other, PhraseKind::Expression)),
        };
        outcome.map_err(|stop| match stop {
            Stop::Exit(status) => Interruption::Exit(status),
            Stop::Failed(failure) => {
                Interruption::Failed(Box::new(build.explain(&program, failure)))
            }
        })
    }

    /// Stores the action's result in `performance`. After `<-?`, an `Err` is given as text instead.
    fn perform_and_keep(
        &mut self,
        build: &EntryBuild,
        program: &mut Running,
        performance: &mut Performance,
    ) -> Result<Option<String>, Stop> {
        let slot = build.scratch.action.and_then(|index| program.slot(build.part, index as u32));
        program
            .machine
            .push_slot(slot.ok_or(Fault::Stuck("the action is not linked".to_owned()))?)?;
        let performed = program.perform(&mut self.host, Some(&build.linked.compiled));
        performed.and(self.host.console.flush())?;
        let machine = &program.machine;
        let result = match machine.view(machine.top()) {
            _ if !performance.takes_ok => machine.top(),
            View::Data(Shape::Variant(name), [value]) if name == "Ok" => value,
            _ => return Ok(Some(show(machine, machine.top())?)),
        };
        performance.result = Some(term_of_result(machine, result)?);
        Ok(None)
    }

    fn run(
        &mut self,
        build: &EntryBuild,
        program: &mut Running,
        is_expression: bool,
    ) -> Result<Option<String>, Stop> {
        for (index, _) in
            (0..).zip(&build.scratch.definitions).filter(|(_, definition)| definition.is_new)
        {
            let slot = program.slot(build.part, index);
            slot.into_iter().try_for_each(|slot| program.machine.push_slot(slot))?;
        }
        if !is_expression {
            return Ok(None);
        }
        let machine = &program.machine;
        if !matches!(machine.view(machine.top()), View::Action) {
            return Ok(Some(source_of_value(machine, || Some(build.term()))?));
        }
        let performed = program.perform(&mut self.host, Some(&build.linked.compiled));
        performed.and(self.host.console.flush())?;
        let result = show(&program.machine, program.machine.top())?;
        Ok(Some(result).filter(|result| result != "()"))
    }

    /// Prints a line of status, but only if the input is a terminal.
    fn tell_if_interactive(&self, line: &str) {
        if self.is_terminal {
            self.session.tell(line);
        }
    }
}

/// Why an evaluation gave no result.
enum Interruption {
    Exit(u8),
    Failed(Box<Diagnostic>),
}
