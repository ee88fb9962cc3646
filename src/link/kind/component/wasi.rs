//! WASI's interfaces, as `deny`, `graph` and `update` see them.

use crate::component::names::{self, FunctionName};
use crate::component::{Extern, wasi_interfaces};
use crate::diagnostic::{Code, Diagnostic, nearest};
use crate::link::effects::{Access, Effect};
use crate::manifest::Located;
use crate::pattern;

/// The effects of the standard library that an import has. `None` unless it is WASI's. An unknown
/// interface is taken to have all.
///
/// Streams have no effect of their own, since a program gets one only through another interface.
pub(super) fn effects(name: &str, import: &Extern) -> Option<Vec<Effect>> {
    let short = names::without_version(name).strip_prefix("wasi:")?;
    let one = |module, access| vec![Effect::new(module, access)];
    let by_function = |module, access: fn(&str) -> Option<Access>| {
        let accesses = import.functions().map(|(function, _)| access(function));
        let mut effects: Vec<_> = accesses.map(|access| Effect::new(module, access)).collect();
        effects.sort();
        effects.dedup();
        effects
    };
    Some(match short.split_once('/').unwrap_or((short, "")) {
        ("io", "error" | "poll" | "streams") | ("cli", "terminal-input" | "terminal-output") => {
            vec![]
        }
        ("cli", "environment") => by_function("std/env", environment_access),
        ("cli", "stdin") => one("std/io", Some(Access::ReadInput)),
        ("cli", "stdout" | "stderr") => one("std/io", Some(Access::WriteOutput)),
        ("cli", "exit") => one("std/io", Some(Access::Exit)),
        ("cli", "terminal-stdin" | "terminal-stdout" | "terminal-stderr") => one("std/io", None),
        ("clocks", _) => one("std/time", None),
        ("random", _) => one("std/random", None),
        ("filesystem", "preopens") => one("std/fs", Some(Access::ReadFiles)),
        ("filesystem", _) => by_function("std/fs", file_access),
        ("http", "types") => vec![],
        ("sockets" | "http" | "tls", _) => one("std/io", Some(Access::UseSockets)),
        _ => Effect::all_unknown(),
    })
}

fn environment_access(function: &str) -> Option<Access> {
    Some(if function == "get-arguments" { Access::ReadArguments } else { Access::ReadVariables })
}

/// A function that is not listed gets the more powerful access.
fn file_access(function: &str) -> Option<Access> {
    let FunctionName::Method { name, .. } = FunctionName::parse(function) else { return None };
    match name {
        "advise" | "get-flags" | "get-type" | "is-same-object" => None,
        "open-at" => Some(Access::OpenFiles),
        _ if ["read", "stat", "metadata-hash"].iter().any(|start| name.starts_with(start)) => {
            Some(Access::ReadFiles)
        }
        _ => Some(Access::WriteFiles),
    }
}

/// `None` if the entry of `deny` is not about an interface. One that no module imports may still be
/// denied, unless it looks like a misspelling of one of WASI's.
pub(super) fn check_denial(entry: &Located) -> Option<Result<(), Box<Diagnostic>>> {
    let text = names::without_version(&entry.text);
    let (namespace, rest) = text.split_once(':')?;
    if !rest.contains('/') && !pattern::is_pattern(text) {
        let error = Diagnostic::new(
            Code::UnknownName,
            format!("`{text}` is a package, and denies nothing"),
        )
        .at(entry.place, "")
        .help(format!("to deny all its interfaces, write `{text}/*`"));
        return Some(Err(error.into()));
    }
    let all = || wasi_interfaces().map(|short| format!("wasi:{short}"));
    let packages: Vec<_> = wasi_interfaces().filter_map(|short| short.split('/').next()).collect();
    let package = rest.split('/').next().unwrap_or_default();
    let is_near_wasi = packages.contains(&package) || nearest(package, &packages).is_some();
    if namespace != "wasi" && nearest(namespace, ["wasi"]).is_none()
        || !is_near_wasi
        || all().any(|name| pattern::matches(text, &name))
    {
        return Some(Ok(()));
    }
    let message = format!("WASI 0.2 has no interface `{text}`, and no module imports one");
    let error = Diagnostic::new(Code::UnknownName, message)
        .at(entry.place, "")
        .suggest(text, all())
        .help("check its spelling, or deny its effect, as in `std/fs`");
    Some(Err(error.into()))
}
