//! `bindery eval`.

use std::path::Path;

use clap::{ArgGroup, Args};

use super::options::LimitFlags;
use super::run::perform;
use super::session::{Outcome, Session};
use crate::calculus::Term;
use crate::calculus::print::print;
use crate::calculus::reduce::{Halt, Reducer};
use crate::data::Fault;
use crate::data::{Store, View};
use crate::diagnostic::{Diagnostic, FileId, Sources, abbreviate, decode};
use crate::runtime::{LoneTerm, Running, source_of_value};
use crate::store::files::{read_standard_input, read_text};
use crate::syntax::Notation;
use crate::vm::{Machine, Settings};

/// A trace prints the whole term at every step, so it stops here unless told otherwise.
pub(super) const TRACE_STEPS: u64 = 2_000;

/// How long the reducer may take to find the subterm on which the evaluator got stuck.
const REPLAY_STEPS: u64 = 200_000;

#[derive(Args)]
#[command(group(ArgGroup::new("source").required(true)))]
#[command(after_help = "Example:\n  bindery eval --trace -e '<<x => X | x + 1>>[X => 2]'")]
pub(super) struct Eval {
    /// The expression, or term, to evaluate
    #[arg(short = 'e', value_name = "TERM", group = "source", allow_hyphen_values = true)]
    term: Option<String>,
    /// A file that holds one term, or - for standard input
    #[arg(group = "source")]
    file: Option<String>,
    /// Skip the type check
    #[arg(long)]
    untyped: bool,
    /// Print only the type
    #[arg(long = "type", conflicts_with_all = ["untyped", "derivation", "reduce", "trace"])]
    ty: bool,
    /// Print the typing derivation
    #[arg(long, conflicts_with_all = ["untyped", "reduce", "trace"])]
    derivation: bool,
    /// Evaluate by the reduction rules of the calculus, and print the final term
    #[arg(long)]
    reduce: bool,
    /// Print the term, and then each step with its rule (2000 steps at most, by default)
    #[arg(long)]
    trace: bool,
    /// Print with mathematical symbols in place of ASCII
    #[arg(long, conflicts_with = "latex")]
    unicode: bool,
    /// Print for LaTeX's math mode
    #[arg(long)]
    latex: bool,
    #[command(flatten)]
    limits: LimitFlags,
}

impl Eval {
    pub fn run(&self, session: &Session) -> Outcome {
        let (title, text) = self.read().map_err(|error| session.reject(*error))?;
        let mut sources = Sources::default();
        let file = sources.add(title, None, text.as_str());
        let term =
            LoneTerm::parse(file, &text).map_err(|errors| session.refuse(&errors, &sources))?;
        let notation = match (self.unicode, self.latex) {
            (true, _) => Notation::Unicode,
            (_, true) => Notation::Latex,
            _ => Notation::Ascii,
        };
        if !self.untyped {
            let (ty, diagnostics) = term.check();
            session.report(&diagnostics, &sources)?;
            if self.ty {
                return session.print(&notation.respell(&ty.unwrap_or_default()));
            } else if self.derivation {
                return session.print(
                    term.derivation(notation).map_err(|error| session.reject(error))?.trim_end(),
                );
            }
        }
        // The evaluator runs closed terms only; a free variable has no value to stand for it.
        if self.reduce || self.trace || (self.untyped && !term.term.free_variables().is_empty()) {
            let steps =
                self.limits.max_steps.unwrap_or(if self.trace { TRACE_STEPS } else { u64::MAX });
            return Reduction {
                session,
                sources: &sources,
                file,
                notation,
                steps,
                memory_bytes: self.limits.settings().limits.memory_bytes,
                is_traced: self.trace,
            }
            .run(term.term);
        }
        let machine = Machine::new(Settings { untyped: self.untyped, ..self.limits.settings() });
        let (mut program, slot) = Running::of_term(&term.term, file, machine);
        if let Err(failure) = program.machine.push_slot(slot) {
            // The evaluator keeps no terms, so the reducer is asked for the one that is stuck.
            let replayed = matches!(failure.fault, Fault::Stuck(_))
                .then(|| Reducer::new(term.term).run(REPLAY_STEPS, |_, _| {}).err());
            let error =
                match replayed.flatten().filter(|halt| matches!(halt.fault, Fault::Stuck(_))) {
                    Some(halt) => explain(&halt, file, notation),
                    None => program.explain(&failure, &sources),
                };
            return Err(session.fail(error, &sources));
        }
        if let View::Action = program.machine.view(program.machine.top()) {
            return perform(session, &mut program, None, &sources, vec![]);
        }
        let shown = source_of_value(&program.machine, || Some(term.term));
        session.print(
            &notation.respell(&shown.map_err(|fault| session.fail(fault.diagnostic(), &sources))?),
        )
    }

    fn read(&self) -> Result<(&str, String), Box<Diagnostic>> {
        match (self.term.as_deref(), self.file.as_deref()) {
            (Some(term), _) => Ok(("<term>", decode("the term", term.as_bytes())?)),
            (_, Some(path)) if path != "-" => Ok((path, read_text(Path::new(path), path)?)),
            _ => {
                let title = "standard input";
                Ok(("<stdin>", decode(title, &read_standard_input(title)?)?))
            }
        }
    }
}

/// A run of the paper's reducer.
struct Reduction<'a> {
    session: &'a Session,
    sources: &'a Sources,
    file: FileId,
    notation: Notation,
    steps: u64,
    memory_bytes: usize,
    is_traced: bool,
}

impl Reduction<'_> {
    pub fn run(&self, term: Term) -> Outcome {
        let show = |term: &Term| self.notation.respell(&print(term));
        if self.is_traced {
            self.session.print(&show(&term))?;
        }
        let mut printed = Ok(());
        let mut reducer = Reducer::new(term);
        reducer.memory_bytes = self.memory_bytes;
        let result = reducer.run(self.steps, |rule, reducer| {
            if self.is_traced && printed.is_ok() {
                printed = self.session.print(&format!("({rule}) {}", show(&reducer.term())));
            }
        });
        printed?;
        match result {
            Ok(_) if self.is_traced => Ok(()),
            Ok(value) => self.session.print(&show(&value)),
            Err(halt) => {
                Err(self.session.fail(explain(&halt, self.file, self.notation), self.sources))
            }
        }
    }
}

fn explain(Halt { fault, subterm }: &Halt, file: FileId, notation: Notation) -> Diagnostic {
    let error = fault.diagnostic().at(file.at(subterm.span()), "");
    let Fault::Stuck(_) = fault else { return error };
    error.note(format!("the stuck subterm: {}", abbreviate(notation.respell(&print(subterm)))))
}
