//! What a `.bmod` adds to a workspace, and a workspace's packages in the form that one holds.
//!
//! | File | Its job |
//! |---|---|
//! | `module.rs` | One stored module, whose WebAssembly joins the workspace's |
//! | `pack.rs` | The workspace's packages as [`StoredPackages`](crate::store::bmod::StoredPackages) |
//! | `unpack.rs` | Those as packages of a workspace again |
//! | `sharing.rs` | Which packages inside a file the project has already |

mod module;
mod pack;
mod sharing;
mod unpack;

pub(crate) use module::StoredModule;
pub(super) use unpack::PackageFile;

/// What messages call a file inside a `.bmod`. Linkers name a member of an archive in this way.
fn member_title(holder: &str, member: &str) -> String {
    format!("{holder}({member})")
}
