//! The kinds of module: Bindery code, core WebAssembly modules and components.
//!
//! The operators, the wiring rules and the checks are the same for all kinds. Whatever differs is a
//! method of [`KindRules`], which each kind implements in its own folder.
//!
//! To add a kind, add a variant to [`ModuleKind`], to [`ModuleKind::ALL`], and to `ForeignCode` and
//! `ForeignType` in `module/foreign.rs`. The compiler then lists every match that must decide about it,
//! which is why `ModuleKind` has no `==`. The kind also needs a reader in `workspace/`, and a back end.

mod bindery;
pub(crate) mod component;
pub(crate) mod wasm;

use std::fmt;

use super::check::{Fit, UnfilledInputs};
use super::effects::Effect;
use super::{InputId, InstanceId, Instances, Link, OutputId, Plan, Provider, Wire};
use crate::component::names;
use crate::diagnostic::{Diagnostic, ManifestLine, Name};
use crate::manifest::Located;
use crate::module::{Input, InputName};
use crate::package::{Layout, PackageId};
use crate::pattern;

const TRAPPING_STUB: &str = r#"{ stub = "trap" }"#;
const EMPTY_STUB: &str = r#"{ stub = "empty" }"#;

#[derive(Clone, Copy, Debug)]
pub(crate) enum ModuleKind {
    Bindery,
    /// A core WebAssembly module.
    Wasm,
    Component,
}

impl ModuleKind {
    pub const ALL: [Self; 3] = [Self::Bindery, Self::Wasm, Self::Component];

    pub(super) fn rules(self) -> &'static dyn KindRules {
        match self {
            Self::Bindery => &bindery::Bindery,
            Self::Wasm => &wasm::Wasm,
            Self::Component => &component::Component,
        }
    }

    /// What messages call it.
    pub fn title(self) -> &'static str {
        match self {
            Self::Bindery => "Bindery code",
            Self::Wasm => "WebAssembly",
            Self::Component => "a component",
        }
    }

    /// A foreign module was compiled by another tool. It has no `.bind` file and no terms, its unit is
    /// named after its file, and it cannot use the standard library.
    pub fn is_foreign(self) -> bool {
        match self {
            Self::Bindery => false,
            Self::Wasm | Self::Component => true,
        }
    }

    /// What the `*` stands for, if a pattern matches the name of an input or an output, in any spelling.
    pub(super) fn capture<'a>(self, name: &'a str, pattern: &str) -> Option<&'a str> {
        let short_names = self.rules().short_names(name).into_iter().flatten();
        let mut spellings = [name].into_iter().chain(short_names.rev());
        let patterns = [pattern, self.canonical(pattern)];
        spellings.find_map(|spelling| {
            patterns.iter().find_map(|pattern| pattern::capture(pattern, spelling))
        })
    }

    pub(super) fn is_matched_by(self, name: &str, pattern: &str) -> bool {
        self.capture(name, pattern).is_some() || self.has_short_name(name, pattern)
    }

    /// Whether a key means this name though it gives no version, or another that is compatible.
    pub fn has_short_name(self, name: &str, key: &str) -> bool {
        let short_names = self.rules().short_names(name);
        short_names.is_some_and(|short_names| short_names.contains(&names::canonical(key)))
    }

    /// As much of a name as decides whether an output can fill an input.
    pub(super) fn canonical(self, name: &str) -> &str {
        self.rules().short_names(name).map_or(name, |[canonical, _]| canonical)
    }

    pub(super) fn is_same_as(self, other: Self) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other)
    }
}

/// All that the linker asks about a kind of module. Each question is about an input of that kind.
pub(super) trait KindRules {
    // Names, for the operators.

    /// The text that a `*` pattern in `rename_inputs` is matched against, or `None` if patterns skip
    /// this input. `own_prefix` is that of the package whose manifest has the pattern.
    fn text_for_patterns(&self, name: &InputName, own_prefix: &str) -> Option<String>;

    /// The name that an input has once the manifest of `author` renames it to the text `new`.
    fn renamed_input(
        &self,
        old: &InputName,
        new: &Name,
        layout: &Layout,
        author: PackageId,
    ) -> InputName;

    /// The same for an output.
    fn renamed_output(&self, _old: &str, new: &Name) -> Name {
        new.clone()
    }

    /// For a kind whose names have versions: the name with only as much of its version as decides
    /// compatibility, and the name with none. A manifest may write either, for an input or an output.
    fn short_names<'a>(&self, _name: &'a str) -> Option<[&'a str; 2]> {
        None
    }

    // Wiring.

    /// Whether rule 1 applies.
    fn reads_own_outputs(&self) -> bool {
        true
    }

    /// Whether rule 4 applies.
    fn takes_only_provider(&self, name: &InputName) -> bool {
        name.is_plain()
    }

    /// If not, the input is left to the host when no one module provides it.
    fn needs_provider(&self, _input: &Input) -> bool {
        true
    }

    /// Whether a stub for the input's whole module fills it.
    fn takes_stub(&self, input: &Input) -> bool;

    /// Whether a module that replaces a used one may lack some of its names, leaving those to other
    /// bindings or to the host.
    fn allows_partial_replacement(&self) -> bool;

    /// What an input finds in a module. Bindery code sees a component by its Bindery names.
    fn sees_module(&self, _instances: &Instances, module: InstanceId) -> InstanceId {
        module
    }

    /// Whether a path like `lib/store`, which names an interface of a component, can fill an input.
    fn can_use_interfaces(&self) -> bool {
        false
    }

    /// The name under which rule 4 also looks for a Bindery output, if that is not the input's own.
    fn name_in_bindery(&self, _instances: &Instances, _input: InputId) -> Option<Name> {
        None
    }

    /// What a module's Bindery code offers for an input, if it has no output of the input's own name.
    fn provider_in_bindery(
        &self,
        _instances: &Instances,
        _input: InputId,
        _module: InstanceId,
    ) -> Option<Provider> {
        None
    }

    // The host, which is whatever runs the linked program. By default it provides nothing.

    /// What the host would call an input of a unit of `package`.
    fn host_name(
        &self,
        _name: &InputName,
        _layout: &Layout,
        _package: PackageId,
    ) -> Option<HostName> {
        None
    }

    /// Whether the host provides it even if `[wasm] imports` does not list it.
    fn is_standard_import(&self, _name: &HostName) -> bool {
        false
    }

    /// The effects of a standard import. `None` for any other, of which nothing is known.
    fn host_effects(&self, _name: &HostName, _input: &Input) -> Option<Vec<Effect>> {
        None
    }

    /// Whether an entry of `deny` means this import.
    fn is_denied_by(&self, name: &HostName, entry: &str) -> bool {
        name.matches(entry)
    }

    /// For an entry of `deny` that is about the standard imports, whether it can match any. `None` for
    /// an entry that is about something else.
    fn check_standard_denial(&self, _entry: &Located) -> Option<Result<(), Box<Diagnostic>>> {
        None
    }

    // Whether a provider fits.

    fn provider_fits(&self, link: &Link, input: InputId, provider: &Provider) -> Fit;

    /// The same for a wire of a plan, where the answer may depend on the plan's other wires.
    fn wire_fits(&self, link: &Link, plan: &Plan, input: InputId, wire: &Wire) -> Fit;

    /// Whether `override` may put `new` in the place of `old`, which is of this kind.
    fn replacement_fits(&self, link: &Link, old: OutputId, new: OutputId) -> Fit;

    // Errors and advice.

    /// A binding that fits the input, as TOML, if one is easy to write.
    fn example_binding(&self, link: &Link, input: InputId) -> Option<String>;

    /// The lines that let a program do without these inputs. `None` unless that works for all.
    fn stub_lines(
        &self,
        _link: &Link,
        _plan: &Plan,
        _inputs: &[InputId],
    ) -> Option<Vec<ManifestLine>> {
        None
    }

    /// The error for inputs whose used module does not exist.
    fn missing_module_error(&self, inputs: &UnfilledInputs, module: &Name) -> Diagnostic;

    /// The error for inputs that no rule fills, if this kind has its own.
    fn missing_provider_error(&self, _inputs: &UnfilledInputs) -> Option<Diagnostic> {
        None
    }

    /// Adds this kind's own advice to the error for inputs that lead to a module which lacks their name.
    fn advise_on_missing_output(
        &self,
        _inputs: &UnfilledInputs,
        _module: InstanceId,
        error: Diagnostic,
    ) -> Diagnostic {
        error
    }

    /// What else is wrong with the modules of this kind in a plan.
    fn plan_errors(&self, _link: &Link, _plan: &Plan) -> Vec<Diagnostic> {
        vec![]
    }
}

/// What the host knows an import as.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct HostName {
    /// `None` for a component's import, whose name has one part.
    pub module: Option<Name>,
    pub name: Name,
}

impl HostName {
    /// The first part of a core module's import.
    pub fn core_module(&self) -> &str {
        self.module.as_deref().unwrap_or_default()
    }

    /// A pattern is for the whole `module.name`, or for a whole module. It may leave off a version.
    pub fn matches(&self, pattern: &str) -> bool {
        match &self.module {
            Some(module) => {
                pattern::matches(pattern, &self.to_string()) || pattern::matches(pattern, module)
            }
            None => names::is_meant_by(&self.name, pattern),
        }
    }
}

impl fmt::Display for HostName {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.module.iter().try_for_each(|module| write!(out, "{module}."))?;
        out.write_str(&self.name)
    }
}
