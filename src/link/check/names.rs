//! A name in a manifest that matches nothing is an error, whether or not the program reaches it.

use std::cell::LazyCell;

use rustc_hash::FxHashSet;

use super::keys::{Keys, two_routes};
use crate::diagnostic::{Code, Diagnostic, Name, Place, limits, listing};
use crate::link::{Language, Linker, PackageId, Target};
use crate::manifest::{Bind, Binding, TypeBinding, toml_key, toml_string};
use crate::wasm::is_wasi;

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
        let of_denials =
            denied.filter(|it| !names_imports(linker, &it.text)).filter_map(|denied| {
                let name = layout.full_name(author, &denied.text);
                linker.find(&name).is_none().then(|| no_module(linker, &name, denied.place))
            });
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

/// An import may be denied before any module has it, but a bare word is more likely a slip.
fn names_imports(linker: &Linker, denied: &str) -> bool {
    let imports = || linker.all_inputs().filter(|&input| linker.port(input).import.is_some());
    denied.contains(['.', '*'])
        && linker.library.units.iter().any(|unit| unit.language == Language::Wasm)
        || is_wasi(denied.split(['.', '*']).next().unwrap_or_default())
        || imports().any(|input| linker.host_name(input).is_some_and(|it| it.module == denied))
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
