//! `bindery test`.

use clap::Args;

use super::options::LimitFlags;
use super::session::{CLOSED_PIPE, FAILED, Outcome, Session};
use super::watch::{WatchFlag, watch};
use crate::data::{Store, View, show_briefly};
use crate::diagnostic::{Code, Diagnostic, printable};
use crate::host::{Host, Stop, streams};
use crate::manifest::Profile;
use crate::pipeline::{Linked, Planned, TestCase};
use crate::runtime::Running;
use crate::vm::Machine;
use crate::workspace::Workspace;

#[derive(Args)]
#[command(after_help = "Example:\n  bindery test 'adds tax'")]
pub(super) struct Test {
    /// Run only the tests whose module or title contains this text
    filter: Option<String>,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    watch: WatchFlag,
}

impl Test {
    pub fn run(&self, session: &Session) -> Outcome {
        let root = session.root()?;
        // `--profile` is applied after `test`, not instead of it, so the tests keep their fakes.
        let open = |session: &Session| {
            let mut options = session.options.clone();
            options.profiles.insert(0, Profile::optional("test"));
            Ok(Workspace::open(&root, &options))
        };
        if self.watch.takes_over() {
            return watch(session, open);
        }
        let linked = session.link(open(session)?)?;
        // A test's relative paths should mean the same wherever the command is typed.
        _ = std::env::set_current_dir(&root);
        let (planned, cases) = linked
            .plan_tests(|case| self.filter.as_ref().is_none_or(|text| title(case).contains(text)));
        session.report(&planned.diagnostics, linked.sources())?;

        let (mut host, mut failures) = (Host::new(vec![]), Vec::new());
        let mut run_all = |planned: &Planned, cases: &[TestCase]| {
            let program = Running::of_plan(&linked, planned, Machine::new(self.limits.settings()));
            let mut program =
                program.map_err(|error| session.refuse(&[*error], linked.sources()))?;
            session.report(program.warnings(), linked.sources())?;
            cases.iter().try_for_each(|case| {
                let failure = run_case(&linked, &mut program, &mut host, case);
                _ = host.console.flush();
                if streams::has_met_closed_pipe() {
                    return Err(CLOSED_PIPE);
                }
                let verdict = if failure.is_some() { "FAILED" } else { "ok" };
                failures.extend(failure);
                session.print(&format!("test {} ... {verdict}", title(case)))
            })
        };
        if planned.plan.holds_foreign_code(&linked.link.instances) {
            // WebAssembly is instantiated again for each test. To keep that cheap, each module's
            // tests get a program with only the modules that it reaches.
            for cases in cases.chunk_by(|a, b| a.part == b.part) {
                run_all(&linked.plan_alone(&linked.goal_of(cases)), cases)?;
            }
        } else {
            run_all(&planned, &cases)?;
        }
        _ = session.report(&failures, linked.sources());
        if let (Some(filter), []) = (&self.filter, &cases[..]) {
            session.tell(&format!("no test's module or title holds `{filter}`"));
        }
        session.print(&format!(
            "{} passed, {} failed",
            cases.len() - failures.len(),
            failures.len()
        ))?;
        if failures.is_empty() { Ok(()) } else { Err(FAILED) }
    }
}

fn title(case: &TestCase) -> String {
    printable(&format!("{}: {}", case.module, case.title)).into_owned()
}

/// Why the test failed, if it did.
fn run_case(
    linked: &Linked,
    program: &mut Running,
    host: &mut Host,
    case: &TestCase,
) -> Option<Diagnostic> {
    program.renew();
    let slot = program.slot(case.part, case.definition)?;
    let mut ran = program.machine.push_slot(slot).map_err(Stop::from);
    if ran.is_ok() && matches!(program.machine.view(program.machine.top()), View::Action) {
        ran = program.perform(host, Some(&linked.compiled));
    }
    let failed =
        |how: &str| Diagnostic::new(Code::TestFailed, format!("the test \"{}\" {how}", case.title));
    let machine = &program.machine;
    let error = match (ran, machine.unmet_expectation()) {
        (Ok(()), _) if matches!(machine.view(machine.top()), View::Bool(true)) => return None,
        (Ok(()), Some(([left, right], frame))) => {
            failed("failed").at(program.place(&frame), "this is false").note(format!(
                "left:  {}\nright: {}",
                show_briefly(machine, left),
                show_briefly(machine, right)
            ))
        }
        (Ok(()), _) => failed("is false"),
        (Err(Stop::Exit(status)), _) => failed(&format!("exited with status {status}")),
        (Err(Stop::Failed(failure)), _) => program.explain(&failure, linked.sources()),
    };
    Some(error.at(case.place, "in this test"))
}
