//! A name in a manifest that matches nothing is an error, whether or not the program reaches it.

use std::cell::LazyCell;

use rustc_hash::FxHashSet;

use super::keys::{Keys, two_routes};
use crate::diagnostic::{Code, Diagnostic, Name, Place, limits, listing};
use crate::link::pattern::starred;
use crate::link::{Language, Linker, PackageId, Target};
use crate::manifest::{Bind, Binding, Located, TypeBinding, toml_key, toml_string};
use crate::wasm::{is_wasi, wasi_functions};

pub(super) fn manifest_errors(linker: &Linker) -> Vec<Diagnostic> {
    let (layout, mut errors) = (&linker.library.layout, Vec::new());
    let keys = LazyCell::new(|| Keys::of(linker));
    for &author in &layout.order {
        let (manifest, is_root) = (&layout.package(author).manifest, author == PackageId::ROOT);
        let project_wide =
            manifest.bind.iter().chain(layout.project_settings().filter(|_| is_root));
        let of_keys = project_wide.filter_map(|bind| keys.check(author, bind));
        let all =
            manifest.all_binds().into_iter().chain(layout.settings.iter().filter(|_| is_root));
        let of_bindings = all.flat_map(|bind| binding_errors(linker, author, bind));
        let denied = manifest.dependencies.iter().flat_map(|dependency| &dependency.deny);
        let denied = denied.chain(manifest.all_tables().into_iter().flat_map(|table| &table.deny));
        let of_denials = denied.filter_map(|it| denial_error(linker, author, it));
        let room = limits::LINK_ERRORS.saturating_sub(errors.len());
        let found = of_keys.chain(two_routes(layout, author)).chain(of_bindings).chain(of_denials);
        errors.extend(found.take(room));
    }
    let mut checked = FxHashSet::default();
    for instance in &linker.instances {
        let misfits = instance
            .mixin
            .replacements
            .iter()
            .filter_map(|it| Some((it, linker.check_replacement(instance, it)?)));
        errors.extend(
            misfits.filter(|(it, _)| checked.insert((it.place, &it.name))).map(|(_, error)| error),
        );
    }
    errors
}

/// An import may be denied before any module has it. But what looks like a slip is refused, since a
/// `deny` that can match nothing would pass for a guard.
fn denial_error(linker: &Linker, author: PackageId, denied: &Located) -> Option<Diagnostic> {
    let (layout, text) = (&linker.library.layout, denied.text.as_str());
    let find = |name: &str| linker.find(&layout.full_name(author, name));
    let imports = linker.all_inputs().filter(|&input| linker.port(input).import.is_some());
    if find(text).is_some()
        || imports.filter_map(|it| linker.host_name(it)).any(|it| it.matches(text))
    {
        return None;
    }
    let is_bindery =
        |id| linker.parts_of(id).any(|part| linker.unit(part).language == Language::Bindery);
    let pattern = layout.full_name(author, text);
    let (module, name) = text.split_once('.').unwrap_or((text, ""));
    let refuse = |message: String| Diagnostic::new(Code::UnknownName, message).at(denied.place, "");
    if is_wasi(module.trim_end_matches('*')) {
        let is_slip = !name.is_empty() && wasi_functions().all(|it| starred(name, it).is_none());
        return is_slip.then(|| {
            refuse(format!("WASI has no function `{name}`, and no module imports one"))
                .suggest(name, wasi_functions())
                .help("check its spelling, or deny its effect, as in `std/fs`")
        });
    }
    let exists = |name: &str| layout.modules.contains(&layout.full_name(author, name));
    let means_modules = exists(module) && find(module).is_none_or(is_bindery)
        || exists(&text.replace('.', "/"))
        || text.contains('/') && layout.modules.iter().any(|it| starred(&pattern, it).is_some());
    if means_modules {
        let error = refuse(format!("`{text}` denies nothing"));
        return Some(error.help(
            "a module is denied whole, by its exact path; `.` and `*` are for WebAssembly imports",
        ));
    }
    let has_wasm = linker.library.units.iter().any(|unit| unit.language == Language::Wasm);
    (!has_wasm || !text.contains(['.', '*'])).then(|| no_module(linker, &pattern, denied.place))
}

fn binding_errors(linker: &Linker, author: PackageId, bind: &Bind) -> Vec<Diagnostic> {
    let target = Target::of(&bind.binding, author, &linker.library.layout);
    match (&bind.binding, &target) {
        (Binding::Type(binding), _) if let TypeBinding::Faulty(errors) = &**binding => {
            errors.clone()
        }
        (Binding::Module { module: path, output, place }, Target::Shared { module, .. })
            if linker.find(module).is_none() =>
        {
            // The commonest slip: `greeting = "hello"` names a module.
            let text =
                output.as_ref().map_or(path.to_string(), |output| format!("{path}.{output}"));
            let line =
                format!("{} = {{ value = {} }}", toml_key(&bind.key.text), toml_string(&text));
            let advice = format!("a bare string names a module; for text, write `{line}`");
            vec![no_module(linker, module, *place).help(advice)]
        }
        (Binding::Module { place, .. }, _) => Vec::from_iter(check_target(linker, &target, *place)),
        (_, Target::Type(bound)) => {
            bound.named.iter().filter_map(|it| check_target(linker, it, bind.place)).collect()
        }
        _ => Vec::from_iter(check_target(linker, &target, bind.place)),
    }
}

fn no_module(linker: &Linker, name: &Name, place: Place) -> Diagnostic {
    linker.library.layout.no_module(name).at(place, "not found")
}

fn check_target(linker: &Linker, target: &Target, place: Place) -> Option<Diagnostic> {
    let Target::Shared { module, output } = target else { return None };
    let Some(id) = linker.find(module) else { return Some(no_module(linker, module, place)) };
    let (output, mixin) = (output.as_ref()?, &linker.instance(id).mixin);
    (!mixin.outputs.contains_key(output) && !mixin.is_broken).then(|| {
        Diagnostic::new(
            Code::UnknownName,
            format!("the module `{module}` has no output `{output}`"),
        )
        .at(place, "not found")
        .note(format!("its outputs: {}", listing(mixin.outputs.keys())))
        .suggest(output, mixin.outputs.keys())
    })
}
