//! `bindery explain`.
//!
//! Each text in `texts/` is a line of summary, an explanation, `This fails:` (or `This warns:`)
//! with an example, and a paragraph that starts `To mend it` with another. In an example,
//! `# PATH` starts a file and `$ ` a command. The tests run them all.

use std::ffi::OsStr;

use clap::Args;
use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};

use super::session::{Outcome, Session};
use crate::diagnostic::{Code, nearest, printable};

#[derive(Args)]
#[command(after_help = "Example:\n  bindery explain unresolved-input")]
pub(super) struct Explain {
    /// The word in `error[...]`; without it, all are listed
    #[arg(value_parser = AnyCode, hide_possible_values = true)]
    code: Option<String>,
}

impl Explain {
    pub fn run(&self, session: &Session) -> Outcome {
        let Some(written) = &self.code else { return session.print(&list()) };
        // The whole of `error[code]:` may have been pasted.
        let bare = written.split(['[', ']']).nth(1).unwrap_or(written);
        if let Some(&code) = Code::ALL.iter().find(|code| code.spelling() == bare) {
            return session.print(&format!("{bare}: {}", text(code).trim_end()));
        }
        let near = nearest(bare, Code::ALL.iter().map(|code| code.spelling()));
        let guess = near.map(|near| format!("did you mean `{near}`? ")).unwrap_or_default();
        let bare = printable(bare);
        Err(session
            .misuse(&format!("there is no code `{bare}`; {guess}`bindery explain` lists them")))
    }
}

fn list() -> String {
    let width = Code::ALL.iter().map(|code| code.spelling().len()).max().unwrap_or_default();
    let line = |&code: &Code| {
        format!("{:width$}  {}", code.spelling(), text(code).lines().next().unwrap_or_default())
    };
    Code::ALL.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Accepts any word, and offers the codes to a shell's completion.
#[derive(Clone)]
struct AnyCode;

impl TypedValueParser for AnyCode {
    type Value = String;

    fn parse_ref(
        &self,
        command: &clap::Command,
        argument: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<String, clap::Error> {
        StringValueParser::new().parse_ref(command, argument, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(Code::ALL.iter().map(|code| PossibleValue::new(code.spelling()))))
    }
}

fn text(code: Code) -> &'static str {
    match code {
        Code::Syntax => include_str!("texts/syntax.md"),
        Code::Encoding => include_str!("texts/encoding.md"),
        Code::Limit => include_str!("texts/limit.md"),
        Code::File => include_str!("texts/file.md"),
        Code::DuplicateName => include_str!("texts/duplicate-name.md"),
        Code::UnboundVariable => include_str!("texts/unbound-variable.md"),
        Code::TypeMismatch => include_str!("texts/type-mismatch.md"),
        Code::MissingType => include_str!("texts/missing-type.md"),
        Code::MissingCase => include_str!("texts/missing-case.md"),
        Code::UnreachableCase => include_str!("texts/unreachable-case.md"),
        Code::Unused => include_str!("texts/unused.md"),
        Code::DroppedResult => include_str!("texts/dropped-result.md"),
        Code::UnperformedAction => include_str!("texts/unperformed-action.md"),
        Code::Manifest => include_str!("texts/manifest.md"),
        Code::Fetch => include_str!("texts/fetch.md"),
        Code::Lock => include_str!("texts/lock.md"),
        Code::UnknownName => include_str!("texts/unknown-name.md"),
        Code::UnresolvedInput => include_str!("texts/unresolved-input.md"),
        Code::AmbiguousInput => include_str!("texts/ambiguous-input.md"),
        Code::LinkTypeMismatch => include_str!("texts/link-type-mismatch.md"),
        Code::DuplicateOutput => include_str!("texts/duplicate-output.md"),
        Code::ValueCycle => include_str!("texts/value-cycle.md"),
        Code::Denied => include_str!("texts/denied.md"),
        Code::IdleBinding => include_str!("texts/idle-binding.md"),
        Code::CapturedInput => include_str!("texts/captured-input.md"),
        Code::BadBmod => include_str!("texts/bad-bmod.md"),
        Code::UnmatchedImport => include_str!("texts/unmatched-import.md"),
        Code::BadWasm => include_str!("texts/bad-wasm.md"),
        Code::WasiMemory => include_str!("texts/wasi-memory.md"),
        Code::DroppedSection => include_str!("texts/dropped-section.md"),
        Code::OverlappingSegments => include_str!("texts/overlapping-segments.md"),
        Code::FixedRandomness => include_str!("texts/fixed-randomness.md"),
        Code::SetupOrder => include_str!("texts/setup-order.md"),
        Code::MissingRebinding => include_str!("texts/missing-rebinding.md"),
        Code::Stuck => include_str!("texts/stuck.md"),
        Code::Raised => include_str!("texts/raised.md"),
        Code::DivisionByZero => include_str!("texts/division-by-zero.md"),
        Code::Trap => include_str!("texts/trap.md"),
        Code::TestFailed => include_str!("texts/test-failed.md"),
    }
}
