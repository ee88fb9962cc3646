//! A failure of the running program, told in the user's terms.

use super::Running;
use crate::data::Fault;
use crate::diagnostic::{Diagnostic, Remark, Sources, printable};
use crate::vm::{Failure, Frame, OuterCall, OuterFrame};

impl Running {
    /// The fault, where it happened, and the chain of calls that led there.
    pub fn explain(&self, failure: &Failure, sources: &Sources) -> Diagnostic {
        let mut error = match &failure.cycle[..] {
            [] => failure.fault.diagnostic(),
            cycle => {
                Fault::ValueCycle(cycle.iter().map(|&slot| self.title(slot)).collect()).diagnostic()
            }
        };
        let mentions = || {
            failure.outer.iter().filter_map(|outer| match &outer.call {
                OuterCall::Mention(frame) => Some(frame),
                _ => None,
            })
        };
        // The user's own code says more than the library function that it called.
        let places =
            || failure.frames.iter().chain(mentions()).filter_map(|frame| self.place(frame));
        let own = places().find(|place| !sources.get(place.file).name.starts_with("std/"));
        error = error.at(own.or(places().next()), "");
        if !failure.outer.is_empty() || failure.frames.iter().any(|it| self.has_module(it.slot)) {
            error.notes.insert(0, Remark::Detail(self.chain_of_calls(failure, sources)));
        }
        error
    }

    fn chain_of_calls(&self, failure: &Failure, sources: &Sources) -> String {
        let placed = |frame: &Frame| match self.place(frame) {
            Some(place) => format!("{} at {}", self.title(frame.slot), sources.locate(place)),
            None => self.in_plugin(frame).unwrap_or_else(|| self.title(frame.slot)),
        };
        let repeated = |line: String, repeats: usize| match repeats {
            1 => line,
            _ => format!("{line}, {repeats} times"),
        };
        let mut lines =
            Vec::from_iter(failure.frames.iter().map(|it| repeated(placed(it), it.repeats)));
        lines.extend((failure.omitted > 0).then(|| format!("and {} more", failure.omitted)));
        lines.extend(failure.outer.iter().map(|OuterFrame { call, repeats }| match call {
            OuterCall::Wasm { name, source } => {
                let place = source.as_ref().map(|it| format!(" at {it}")).unwrap_or_default();
                repeated(printable(&format!("{name} in WebAssembly{place}")).to_string(), *repeats)
            }
            OuterCall::Mention(frame) => placed(frame),
            OuterCall::Waiting(slot) => self.title(*slot),
            OuterCall::Omitted => format!("and {repeats} more"),
            OuterCall::Unrecorded => "and more".to_owned(),
        }));
        format!("the chain of calls, innermost first:\n    {}", lines.join("\n    "))
    }
}
