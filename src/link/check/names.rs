//! A name in a manifest that matches nothing is an error, whether or not the program reaches it.

use std::cell::LazyCell;

use super::advice;
use super::keys::{KeyChecker, bound_twice, tied_patterns};
use crate::diagnostic::{Code, Diagnostic, Name, Place, limits};
use crate::link::{Instances, Link, ModuleKind, Target, describe};
use crate::manifest::{Bind, Binding, Located, TypeBinding};
use crate::package::PackageId;
use crate::pattern;

pub(super) fn unknown_names(link: &Link) -> Vec<Diagnostic> {
    let (instances, layout, mut errors) = (&link.instances, link.instances.layout(), Vec::new());
    let keys = LazyCell::new(|| KeyChecker::new(link));
    for &author in &layout.order {
        let (manifest, is_root) = (&layout.package(author).manifest, author == PackageId::ROOT);
        let project_wide =
            manifest.bind.iter().chain(layout.project_settings().filter(|_| is_root));
        let of_keys = project_wide.filter_map(|bind| keys.check(author, bind));
        let all =
            manifest.all_binds().into_iter().chain(layout.settings.iter().filter(|_| is_root));
        let of_bindings = all.flat_map(|bind| binding_errors(instances, author, bind));
        let denied = manifest.dependencies.iter().flat_map(|dependency| &dependency.deny);
        let denied = denied.chain(manifest.all_tables().into_iter().flat_map(|table| &table.deny));
        let of_denials = denied.filter_map(|entry| denial_error(instances, author, entry));
        let found = of_keys
            .chain(bound_twice(layout, author))
            .chain(tied_patterns(link, author))
            .chain(of_bindings)
            .chain(of_denials);
        errors.extend(found.take(limits::LINK_ERRORS.saturating_sub(errors.len())));
    }
    errors
}

/// An import may be denied before any module has it. But what looks like a mistake is refused, since a
/// `deny` that can match nothing would give false confidence.
fn denial_error(instances: &Instances, author: PackageId, entry: &Located) -> Option<Diagnostic> {
    let (text, full_name) =
        (entry.text.as_str(), instances.layout().full_name(author, &entry.text));
    let mut imports = instances.all_inputs().filter_map(|input| instances.host_name(input));
    if instances.find(&full_name).is_some() || imports.any(|import| import.matches(text)) {
        return None;
    }
    if let Some(verdict) =
        ModuleKind::ALL.iter().find_map(|kind| kind.rules().check_standard_denial(entry))
    {
        return verdict.err().map(|error| *error);
    }
    if seems_to_mean_modules(instances, author, text) {
        let error = Diagnostic::new(Code::UnknownName, format!("`{text}` denies nothing"))
            .at(entry.place, "")
            .help("a module is denied whole, by its exact path; `.` and `*` are for WebAssembly imports");
        return Some(error);
    }
    let has_foreign_code = instances.library.units.iter().any(|unit| unit.kind.is_foreign());
    let may_be_an_import = has_foreign_code && (text.contains('.') || pattern::is_pattern(text));
    (!may_be_an_import).then(|| no_module(instances, &full_name, entry.place))
}

/// Whether an entry of `deny` is like `std/fs.write`, `std.fs` or `std/*`.
fn seems_to_mean_modules(instances: &Instances, author: PackageId, text: &str) -> bool {
    let layout = instances.layout();
    let first = layout.full_name(author, text.split_once('.').map_or(text, |(first, _)| first));
    let has_bindery_code =
        |id| instances.parts_of(id).any(|part| !instances.unit(part).kind.is_foreign());
    let as_pattern = layout.full_name(author, text);
    layout.modules.contains(&first) && instances.find(&first).is_none_or(has_bindery_code)
        || layout.modules.contains(&layout.full_name(author, &text.replace('.', "/")))
        || text.contains('/')
            && layout.modules.iter().any(|name| pattern::matches(&as_pattern, name))
}

fn binding_errors(instances: &Instances, author: PackageId, bind: &Bind) -> Vec<Diagnostic> {
    let target = Target::of(&bind.binding, author, instances.layout());
    match (&bind.binding, &target) {
        (Binding::Type(binding), _) if let TypeBinding::Faulty(errors) = &**binding => {
            errors.clone()
        }
        (Binding::Module { module: path, output, place }, Target::Shared { module, .. })
            if instances.find_used(module).is_none() =>
        {
            // The commonest mistake: `greeting = "hello"` names a module.
            let advice = advice::how_to_bind_text(bind, path, output.as_ref());
            vec![no_module(instances, module, *place).help(advice)]
        }
        (Binding::Module { place, .. }, _) => {
            let mut error = target_error(instances, &target, *place);
            if let Some(error) = &mut error {
                error.notes.extend(advice::as_text(instances, Some(bind.place)));
            }
            Vec::from_iter(error)
        }
        (_, Target::Type(bound)) => bound
            .named
            .iter()
            .filter_map(|named| target_error(instances, named, bind.place))
            .collect(),
        _ => Vec::from_iter(target_error(instances, &target, bind.place)),
    }
}

fn target_error(instances: &Instances, target: &Target, place: Place) -> Option<Diagnostic> {
    let Target::Shared { module, output } = target else { return None };
    let Some(used) = instances.find_used(module) else {
        return Some(no_module(instances, module, place));
    };
    let id = instances.find(module).unwrap_or(used);
    let (output, mixin) = (output.as_ref()?, &instances.get(id).mixin);
    let is_missing = instances.outputs_meant_by(id, output).is_empty()
        && instances.exported(used, output).is_none()
        && !mixin.is_broken;
    is_missing.then(|| describe::no_output(instances, id, output).at(place, "not found"))
}

fn no_module(instances: &Instances, name: &Name, place: Place) -> Diagnostic {
    instances.layout().no_module(name).at(place, "not found")
}
