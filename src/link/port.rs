//! One input of one copy of a unit: what it is called now, and the manifests' lines that fill it.

use std::sync::Arc;

use super::{Hierarchy, PackageId, Renaming, Target};
use crate::diagnostic::Place;
use crate::module::Wanted;
use crate::wasm::ExternKind;

#[derive(Clone, Debug)]
pub(crate) struct Port {
    /// What it asks for, after any renames.
    pub wanted: Wanted,
    pub renames: Vec<Renaming>,
    /// What kind of import it is, if it is WebAssembly's.
    pub import: Option<ExternKind>,
    /// At most one for each package, and none while it is open. Wiring decides between them.
    pub fillings: Vec<Arc<Filling>>,
    /// Bindings of the module that this is a copy of, which count only if its maker leaves it open.
    pub fallbacks: Vec<Arc<Filling>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Filling {
    pub target: Target,
    pub reason: Reason,
    pub author: PackageId,
    /// The manifest's line.
    pub place: Option<Place>,
    /// The line is for another package's module, and this port is in a copy of that.
    pub is_inherited: bool,
    /// The line's key is a used module, and not one input.
    pub is_for_whole_use: bool,
}

/// Why a wire goes where it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    Bind,
    /// `--set MODULE:NAME=VALUE`.
    ModuleSetting,
    Freeze,
    Hide,
    Stored,
    OwnOutput,
    Setting,
    ProjectBind,
    Use,
    OnlyProvider,
    Host,
    Caller,
    Compiler,
}

impl Port {
    pub fn new(wanted: Wanted, filling: Option<Filling>) -> Self {
        let fillings = filling.into_iter().map(Arc::new).collect();
        Self { wanted, renames: vec![], import: None, fillings, fallbacks: vec![] }
    }

    pub fn is_open(&self) -> bool {
        self.fillings.is_empty()
    }

    pub fn is_untouched(&self) -> bool {
        self.fillings.is_empty() && self.fallbacks.is_empty()
    }

    /// Whether `author` would find it open if it were built alone, and so its manifest may say so.
    pub fn is_open_to(&self, author: PackageId, hierarchy: &Hierarchy) -> bool {
        self.fillings.iter().all(|filling| match filling.reason {
            Reason::ModuleSetting => true,
            Reason::Bind => filling.author != author && !hierarchy.is_above(author, filling.author),
            _ => false,
        })
    }

    /// Whether only bindings fill it, if anything does. To a higher package, those are defaults.
    pub fn is_rebindable(&self) -> bool {
        self.fillings.iter().all(|filling| filling.is_binding())
    }

    /// Whether `new` may take the place of what fills it. A package cannot take back its own line.
    pub fn yields_to(&self, new: &Filling) -> bool {
        let contradicts = |old: &Arc<Filling>| {
            let are_lines = (old.reason, new.reason) == (Reason::Bind, Reason::Bind);
            are_lines
                && old.author == new.author
                && !old.is_inherited
                && !old.target.is_like(&new.target)
        };
        self.is_rebindable() && !self.fillings.iter().any(contradicts)
    }

    /// A higher package's line can only have come with a copy, where the maker's own line is meant.
    pub fn fill(&mut self, new: &Arc<Filling>, hierarchy: &Hierarchy) {
        self.fillings
            .retain(|old| old.author != new.author && !hierarchy.is_above(old.author, new.author));
        self.fillings.push(new.clone());
    }

    /// In a copy of a module of another package, the maker comes before the packages above it.
    pub fn hand_over(&mut self, home: PackageId, maker: PackageId, hierarchy: &Hierarchy) {
        let is_deferred = |it: &mut Arc<Filling>| {
            home != maker && it.is_binding() && hierarchy.is_above(it.author, maker)
        };
        self.fallbacks.extend(self.fillings.extract_if(.., is_deferred));
        for filling in self.fillings.iter_mut().filter(|it| it.is_binding() && it.author != home) {
            Arc::make_mut(filling).is_inherited = true;
        }
    }

    /// The last manifest's line that fills it.
    pub fn filled_at(&self) -> Option<Place> {
        self.fillings.last()?.place
    }
}

impl Filling {
    pub fn new(target: Target, reason: Reason, author: PackageId, place: Option<Place>) -> Self {
        Self { target, reason, author, place, is_inherited: false, is_for_whole_use: false }
    }

    pub fn for_whole_use(&self) -> Arc<Self> {
        Arc::new(Self { is_for_whole_use: true, ..self.clone() })
    }

    /// A stub for a whole module passes over all but its functions.
    pub fn suits(&self, port: &Port) -> bool {
        let is_broad_stub = self.is_for_whole_use && matches!(self.target, Target::Stub(_));
        !is_broad_stub || port.import == Some(ExternKind::Function)
    }

    fn is_binding(&self) -> bool {
        matches!(self.reason, Reason::Bind | Reason::ModuleSetting)
    }
}

impl Reason {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Bind => "the module's `bind`",
            Self::ModuleSetting => "`--set`, for this module",
            Self::Freeze => "`freeze`",
            Self::Hide => "`hide`",
            Self::Stored => "the link that made the .bmod",
            Self::OwnOutput => "rule 1, the module's own output of that name",
            Self::Setting => "rule 2, `--set`",
            Self::ProjectBind => "rule 2, `[bind]`",
            Self::Use => "rule 3, the module that its `use` named",
            Self::OnlyProvider => "rule 4, the only module with an output of that name",
            Self::Host => "being listed in `[wasm] imports`, or being WASI's",
            Self::Caller => "whoever rebinds the code",
            Self::Compiler => "the compiler",
        }
    }

    /// A stable word for JSON output.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Bind => "module-bind",
            Self::Freeze => "freeze",
            Self::Hide => "hide",
            Self::Stored => "bmod",
            Self::OwnOutput => "own-output",
            Self::Setting | Self::ModuleSetting => "set",
            Self::ProjectBind => "bind",
            Self::Use => "use",
            Self::OnlyProvider => "only-provider",
            Self::Host => "host",
            Self::Caller => "caller",
            Self::Compiler => "compiler",
        }
    }
}
