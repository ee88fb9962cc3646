//! The folder that all of a user's projects share. Everything in it can be fetched or built again.

use std::path::PathBuf;

/// `BINDERY_HOME`, or else `bindery` in the system's usual place for caches.
pub(crate) fn user_folder() -> Option<PathBuf> {
    let variable =
        |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let usual = match std::env::consts::OS {
        "windows" => variable("LOCALAPPDATA"),
        "macos" => variable("HOME").map(|home| home.join("Library/Caches")),
        _ => variable("HOME").map(|home| home.join(".cache")),
    };
    let cache = variable("XDG_CACHE_HOME").filter(|path| path.is_absolute()).or(usual);
    let home = variable("BINDERY_HOME").or(cache.map(|cache| cache.join("bindery")));
    home.and_then(|home| std::path::absolute(home).ok())
}
