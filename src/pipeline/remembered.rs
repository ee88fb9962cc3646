//! A link that would come out as it did last time is not made again.
//!
//! The linker reads interfaces alone, so [`Compiled::linkage`] is its whole input. A link that has
//! nothing to report is remembered under that hash. One that has is always made afresh, since its
//! messages hold places.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Compiled, Linked, Planned};
use crate::diagnostic::{Diagnostic, has_errors};
use crate::link::UnitId;
use crate::store::cache::{CacheFolder, hash_of};

/// What a link is asked for. The last answer to each kind is kept.
#[derive(Serialize)]
pub(super) enum LinkQuestion<'a> {
    Program { main: Option<&'a str> },
    Check { main: Option<&'a str> },
}

pub(super) struct LinkAnswer<T> {
    /// `None` if errors stand in its way.
    result: Option<T>,
    /// False if it holds code, which an edit can change with no change to any interface.
    is_lasting: bool,
    /// The units whose own diagnostics are no concern of it, in order.
    unreached: Vec<UnitId>,
    diagnostics: Vec<Diagnostic>,
}

impl Linked {
    pub(super) fn into_answer<T>(
        self,
        result: Option<T>,
        is_lasting: bool,
        Planned { plan, diagnostics, .. }: Planned,
    ) -> LinkAnswer<T> {
        let unreached = self.unreached_auxiliaries(&plan);
        if plan.is_large() {
            // The program need not wait while this is freed.
            rayon::spawn(move || drop((self, plan)));
        }
        LinkAnswer { result, is_lasting, unreached, diagnostics }
    }
}

impl LinkAnswer<()> {
    /// A merge reads code, so an answer that includes one is not lasting.
    pub fn of_check(mut diagnostics: Vec<Diagnostic>, of_merge: Option<Vec<Diagnostic>>) -> Self {
        let is_lasting = of_merge.is_none();
        diagnostics.extend(of_merge.into_iter().flatten());
        Self { result: Some(()), is_lasting, unreached: vec![], diagnostics }
    }
}

pub(super) fn unless_remembered<T: Serialize + DeserializeOwned>(
    compiled: &Compiled,
    question: LinkQuestion,
    link: impl FnOnce() -> LinkAnswer<T>,
) -> (Option<T>, Vec<Diagnostic>) {
    let folder = compiled.workspace.root.as_deref().map(CacheFolder::of);
    let file = match question {
        LinkQuestion::Program { .. } => "program",
        LinkQuestion::Check { .. } => "checked",
    };
    let key = hash_of(&(compiled.linkage(), question));
    let without_link = |unreached: &[UnitId]| {
        let compiling = compiled.diagnostics(|unit| unreached.binary_search(&unit).is_err());
        [compiled.workspace.diagnostics.clone(), compiling].concat()
    };
    if let Some((result, unreached)) =
        folder.as_ref().and_then(|it| it.recall::<(T, Vec<UnitId>)>(file, &key))
        && let diagnostics = without_link(&unreached)
        && !has_errors(&diagnostics)
    {
        return (Some(result), diagnostics);
    }
    let LinkAnswer { result, is_lasting, unreached, diagnostics } = link();
    if let (Some(folder), Some(result)) = (folder, &result)
        && is_lasting
        && !has_errors(&diagnostics)
        && diagnostics == without_link(&unreached)
    {
        folder.remember(file, &key, &(result, unreached));
    }
    (result, diagnostics)
}
