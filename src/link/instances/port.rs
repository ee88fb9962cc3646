//! A port is one input of one copy of a unit: what it is called now, and what the `[module]` entries
//! have bound it to.

use std::sync::Arc;

use super::{Renaming, Target};
use crate::diagnostic::Place;
use crate::link::ModuleKind;
use crate::module::{Input, InputName};
use crate::package::{Hierarchy, PackageId};

#[derive(Clone, Debug)]
pub(crate) struct Port {
    /// What it asks for, after any renames.
    pub name: InputName,
    pub renames: Vec<Renaming>,
    pub kind: ModuleKind,
    /// Whether a stub can fill it.
    pub takes_stub: bool,
    /// If not, it is left to the host when no one module provides it.
    pub needs_provider: bool,
    /// At most one for each package, and none while the port is open. Wiring chooses among them.
    pub bindings: Vec<Arc<AppliedBinding>>,
    /// In a copy, the bindings that packages above its maker put on the original. They count only if
    /// the maker leaves the input unfilled.
    pub fallbacks: Vec<Arc<AppliedBinding>>,
}

/// A binding from a manifest, or what `freeze`, `hide` or the compiler does to an input.
#[derive(Clone, Debug)]
pub(crate) struct AppliedBinding {
    pub target: Target,
    pub reason: Reason,
    /// The package whose manifest has it.
    pub author: PackageId,
    /// Its line there.
    pub place: Option<Place>,
    /// The author wrote it for another package's module, and this port is in a copy of that module.
    pub is_inherited: bool,
    /// Its key is a used module, like `"std/io"`, or a pattern, and not one input.
    pub is_for_whole_use: bool,
    /// The length of its key if that is a pattern, and otherwise 0.
    pattern_length: usize,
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
    /// A port of Bindery code.
    pub fn new(name: InputName, binding: Option<AppliedBinding>) -> Self {
        let (kind, bindings) = (ModuleKind::Bindery, binding.into_iter().map(Arc::new).collect());
        let (takes_stub, needs_provider) = (false, true);
        Self {
            name,
            renames: vec![],
            kind,
            takes_stub,
            needs_provider,
            bindings,
            fallbacks: vec![],
        }
    }

    pub fn of_input(input: &Input, kind: ModuleKind, binding: Option<AppliedBinding>) -> Self {
        let (takes_stub, needs_provider) =
            (kind.rules().takes_stub(input), kind.rules().needs_provider(input));
        Self { kind, takes_stub, needs_provider, ..Self::new(input.name.clone(), binding) }
    }

    /// The other names that a key may call it by, the more exact first.
    pub fn short_names(&self) -> impl Iterator<Item = InputName> {
        let short_names = self.kind.rules().short_names(&self.name.member).into_iter().flatten();
        short_names
            .filter(|short| self.name.member != *short)
            .map(|short| InputName::plain(short.into()))
    }

    /// Whether a key means it though it gives no version, or another that is compatible.
    pub fn has_short_name(&self, key: &str) -> bool {
        self.kind.has_short_name(&self.name.member, key)
    }

    pub fn is_open(&self) -> bool {
        self.bindings.is_empty()
    }

    /// Whether `author` would find the port open if it were built alone. Only then may its manifest
    /// rename or freeze it, so what other packages do never makes that manifest wrong.
    pub fn is_open_to(&self, author: PackageId, hierarchy: &Hierarchy) -> bool {
        self.bindings.iter().all(|binding| match binding.reason {
            Reason::ModuleSetting => true,
            Reason::Bind => binding.author != author && !hierarchy.is_above(author, binding.author),
            _ => false,
        })
    }

    /// Whether a higher package may still bind it: nothing like `freeze` or `hide` has filled it.
    pub fn is_rebindable(&self) -> bool {
        self.bindings.iter().all(|binding| binding.is_replaceable())
    }

    /// Whether it is in open code, and whoever rebinds that code fills it.
    pub fn is_left_to_caller(&self) -> bool {
        self.bindings.iter().any(|binding| binding.reason == Reason::Caller)
    }

    /// The line of its latest binding.
    pub fn filled_at(&self) -> Option<Place> {
        self.bindings.last()?.place
    }

    /// Whether `new` may replace its bindings. A package cannot contradict its own earlier `bind`.
    pub(super) fn accepts(&self, new: &AppliedBinding) -> bool {
        let contradicts = |old: &Arc<AppliedBinding>| {
            (old.reason, new.reason) == (Reason::Bind, Reason::Bind)
                && old.author == new.author
                && !old.is_inherited
                && !old.target.is_like(&new.target)
        };
        self.is_rebindable() && !self.bindings.iter().any(contradicts)
    }

    /// Whether `new` is a broad stub, and its own package has bound the port by a more exact key.
    pub(super) fn has_more_exact(&self, new: &AppliedBinding) -> bool {
        let beats_new = |old: &Arc<AppliedBinding>| {
            (old.author, old.reason) == (new.author, new.reason)
                && !old.is_inherited
                && old.is_more_exact_than(new)
        };
        new.is_stub_for_whole_use() && self.bindings.iter().any(beats_new)
    }

    /// Adds a binding, in place of any by the same package. A binding by a package above that one can
    /// only have come with a module that it copied, so that is replaced too.
    pub(super) fn bind(&mut self, new: &Arc<AppliedBinding>, hierarchy: &Hierarchy) {
        self.bindings
            .retain(|old| old.author != new.author && !hierarchy.is_above(old.author, new.author));
        self.bindings.push(new.clone());
    }

    /// For a port in a copy that `maker` makes of a module of the package `home`. If those differ, the
    /// maker gets to fill the port first, so the bindings of the packages above it become fallbacks.
    pub(super) fn copy_for(&mut self, home: PackageId, maker: PackageId, hierarchy: &Hierarchy) {
        let is_fallback = |binding: &mut Arc<AppliedBinding>| {
            home != maker && binding.is_replaceable() && hierarchy.is_above(binding.author, maker)
        };
        self.fallbacks.extend(self.bindings.extract_if(.., is_fallback));
        for binding in &mut self.bindings {
            if binding.is_replaceable() && binding.author != home {
                Arc::make_mut(binding).is_inherited = true;
            }
        }
    }
}

impl AppliedBinding {
    pub fn new(target: Target, reason: Reason, author: PackageId, place: Option<Place>) -> Self {
        Self {
            target,
            reason,
            author,
            place,
            is_inherited: false,
            is_for_whole_use: false,
            pattern_length: 0,
        }
    }

    pub fn for_whole_use(&self) -> Arc<Self> {
        Arc::new(Self { is_for_whole_use: true, ..self.clone() })
    }

    pub fn for_pattern(&self, key: &str) -> Arc<Self> {
        Arc::new(Self { is_for_whole_use: true, pattern_length: key.len(), ..self.clone() })
    }

    /// An exact key beats a pattern, a longer pattern a shorter one, and any pattern a module.
    pub fn is_more_exact_than(&self, other: &Self) -> bool {
        (!self.is_for_whole_use, self.pattern_length)
            > (!other.is_for_whole_use, other.pattern_length)
    }

    /// Whether it is like `env = { stub = 0 }` or `"env.fd_*" = { stub = 0 }`.
    pub fn is_stub_for_whole_use(&self) -> bool {
        self.is_for_whole_use && matches!(self.target, Target::Stub(_))
    }

    /// A stub for a whole module skips the inputs that no stub can fill, such as a memory.
    pub fn applies_to(&self, port: &Port) -> bool {
        !self.is_stub_for_whole_use() || port.takes_stub
    }

    fn is_replaceable(&self) -> bool {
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
