//! Compares the project before and after an update, under each profile, and collects the reasons to
//! refuse the update.

use crate::cli::diff::as_lines;
use crate::cli::session::Session;
use crate::diagnostic::{Code, Diagnostic, Name, count, printable};
use crate::link::upgrade::{self, PackageReview};
use crate::manifest::short_commit;
use crate::package::Package;
use crate::pipeline::{self, Linked};
use crate::store::cache::Cache;
use crate::workspace::Workspace;

pub(super) struct UpdateComparison<'a> {
    session: &'a Session,
    cache: Cache,
    /// The reviews printed so far. One is repeated for another profile only if it has new
    /// objections.
    shown: Vec<String>,
    pub objections: Vec<String>,
}

impl<'a> UpdateComparison<'a> {
    pub fn new(session: &'a Session, cache: Cache) -> Self {
        Self { session, cache, shown: vec![], objections: vec![] }
    }

    pub fn add(&mut self, profile: Option<&Name>, old: Workspace, new: Workspace) {
        let under = profile.map(|name| format!(" under the profile `{name}`")).unwrap_or_default();
        if !old.is_usable {
            _ = self.session.report(&old.diagnostics, &old.sources);
            return self
                .objections
                .push(format!("the old version cannot be read to compare with{under}"));
        }
        let [old, new] =
            [old, new].map(|workspace| pipeline::compile_and_link(workspace, &mut self.cache));
        let main = self.session.global.main.as_deref();
        let written = old.workspace().layout.root_manifest().main.as_ref();
        let start =
            main.or(written.map(|main| main.text.as_str())).and_then(|path| path.split('.').next());
        let (mut breaks, mut effects) = (0, 0);
        for review in upgrade::review(&old.link, &new.link, start.unwrap_or("main")) {
            let text = describe(&review, &old, &new);
            let changes = review.modules.iter().flat_map(|(_, changes)| changes);
            let own =
                (changes.filter(|change| change.is_breaking).count(), review.new_effects.len());
            let is_repeat = self.mark_shown(text.lines().next().unwrap_or_default());
            if !self.mark_shown(&text) && (!is_repeat || own != (0, 0)) {
                let text = text.replacen('\n', &format!("{under}\n"), 1);
                // Ignore a closed stdout: it must not change whether the update happens.
                _ = self.session.print(&printable(text.trim_end()));
                (breaks, effects) = (breaks + own.0, effects + own.1);
            }
        }
        for (number, noun) in [(breaks, "breaking change"), (effects, "new effect")] {
            self.objections.extend((number > 0).then(|| count(number, noun) + &under));
        }
        let mut errors = new_errors(&old, &new, main);
        // Most errors only follow from a change that has been listed. But `--force` cannot mend a `deny`.
        errors.retain(|error| self.objections.is_empty() || error.code == Code::Denied);
        if !errors.is_empty() {
            _ = self.session.report(&errors, new.sources());
            let errors = count(errors.len(), "new error");
            self.objections.push(format!("the project would have {errors}{under}"));
        }
    }

    /// Records `text` as shown, and returns whether it had been shown before.
    fn mark_shown(&mut self, text: &str) -> bool {
        let has_shown = self.shown.iter().any(|shown| shown == text);
        self.shown.push(text.to_owned());
        has_shown
    }
}

/// The errors that the update introduces. These catch what comparing interfaces misses, such as a
/// violated `deny` or a dependency that does not compile.
fn new_errors(old: &Linked, new: &Linked, main: Option<&str>) -> Vec<Diagnostic> {
    let known = old.check(main);
    let mut errors = new.check(main);
    errors.retain(|error| error.is_error() && known.iter().all(|old| old.message != error.message));
    errors
}

fn describe(review: &PackageReview, old: &Linked, new: &Linked) -> String {
    let before = release(old.workspace().layout.package(review.old));
    let after = review
        .new
        .map_or("no longer needed".to_owned(), |id| release(new.workspace().layout.package(id)));
    let mut text = format!("{}: {before} -> {after}\n", review.name);
    for (module, changes) in &review.modules {
        let remark = if changes.is_empty() { ": the same interface" } else { "" };
        text += &format!("  {module}{remark}\n{}", as_lines(changes, "    "));
    }
    for (effect, input) in &review.new_effects {
        let (module, name) =
            (new.link.instances.module_of(input.part), new.link.instances.input_title(*input));
        text += &format!("  new effect    {effect}, through `{name}` in `{module}`\n");
    }
    text
}

/// Like `1.2.0 (1a2b3c4)`.
fn release(package: &Package) -> String {
    let commit = package.origin.as_ref().map_or("a folder", |origin| short_commit(&origin.commit));
    package
        .manifest
        .version
        .as_ref()
        .map_or(commit.to_owned(), |version| format!("{version} ({commit})"))
}
