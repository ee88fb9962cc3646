//! The ways in which evaluation fails, shared by the reducer and the bytecode evaluator.

use crate::diagnostic::{Code, Diagnostic, Name, listing};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Fault {
    /// The term `error`, or a failure with a message.
    Raised(Option<String>),
    MissingRebinding {
        needed: Vec<Name>,
        given: Vec<Name>,
    },
    /// No rule applies, for this reason. Typed code never gets here.
    Stuck(String),
    DivisionByZero,
    /// WebAssembly trapped, or an address lay outside a memory.
    Trap(String),
    /// A value depends on itself. Each of these definitions needs the next, and the last needs the
    /// first.
    ValueCycle(Vec<String>),
    Limit {
        problem: String,
        advice: &'static str,
    },
}

impl Fault {
    pub fn raised(message: impl Into<String>) -> Self {
        Self::Raised(Some(message.into()))
    }

    pub fn too_many_steps(most: u64) -> Self {
        Self::Limit {
            problem: format!("evaluation did not finish within {most} steps"),
            advice: "if it should finish, allow more with `--max-steps`",
        }
    }

    pub fn interrupted() -> Self {
        Self::raised("the evaluation was interrupted")
    }

    pub fn out_of_memory(most_bytes: usize) -> Self {
        Self::Limit {
            problem: format!("the program needs more than {} MiB of memory", most_bytes >> 20),
            advice: "if it should need that much, allow more with `--max-memory`",
        }
    }

    pub fn code(&self) -> Code {
        match self {
            Self::Raised(_) => Code::Raised,
            Self::MissingRebinding { .. } => Code::MissingRebinding,
            Self::Stuck(_) => Code::Stuck,
            Self::DivisionByZero => Code::DivisionByZero,
            Self::Trap(_) => Code::Trap,
            Self::ValueCycle(_) => Code::ValueCycle,
            Self::Limit { .. } => Code::Limit,
        }
    }

    /// The message. Whoever knows where the fault happened adds the place.
    pub fn diagnostic(&self) -> Diagnostic {
        let error = |message: &str| Diagnostic::new(self.code(), message);
        match self {
            Self::Raised(message) => error(message.as_deref().unwrap_or("`error` was evaluated")),
            Self::MissingRebinding { needed, given } => {
                let missing: Vec<_> = needed.iter().filter(|n| !given.contains(n)).collect();
                error(&format!("no rebinder is given for {}", listing(missing)))
                    .note(format!("names needed: {}", listing(needed)))
                    .note(format!("names given: {}", listing(given)))
                    .help("every name must be rebound, even one whose variable is never used")
            }
            Self::Stuck(reason) => error(&format!("no rule applies: {reason}")),
            Self::DivisionByZero => {
                error("division by zero").help("test the divisor before dividing")
            }
            Self::Trap(message) => error(message),
            Self::ValueCycle(path) => {
                let again = path.first().map_or("", String::as_str);
                error(&format!("the value of `{again}` is needed to compute itself"))
                    .note(format!("the path: {} -> {again}", path.join(" -> ")))
                    .help("make one of them a function, so that it is computed when it is called")
            }
            Self::Limit { problem, advice } => error(problem).help(advice),
        }
    }
}
