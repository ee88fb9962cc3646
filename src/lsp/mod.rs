//! The language server. It has no parser, checker or linker of its own.
//!
//! After an edit it runs the same [`pipeline`](crate::pipeline) as `bindery check`, on the editor's
//! text and with the cache kept in memory. To answer a request about a name, it type-checks that
//! one file again, and then looks up the name's wiring in the build. Start at [`server`].
//!
//! | Part | Its job |
//! |---|---|
//! | [`transport`], [`protocol`], [`server`] | Messages, and the order in which things happen |
//! | [`capabilities`] | What the editor has declared that it understands |
//! | [`editor`] | Open documents, URIs, and positions as the editor counts them |
//! | [`projects`], [`analysis`] | Which builds there are, and keeping them fresh |
//! | [`names`] | What each name in a source file or a manifest means |
//! | [`features`] | One file for each thing that an editor can show |

mod analysis;
mod capabilities;
mod editor;
mod features;
mod names;
mod projects;
mod protocol;
mod server;
mod transport;

use crate::workspace::{GitPolicy, Options};

/// Serves one editor on standard input and output, linking as `options` and `main` say.
/// It never fetches a dependency or writes the lock.
pub(crate) fn serve(options: &Options, main: Option<&str>) -> Result<(), String> {
    // An editor may have several projects open, and not all of them need have the profile.
    let mut options = Options { git: GitPolicy::default(), ..options.clone() };
    options.profiles.iter_mut().for_each(|profile| profile.must_exist = false);
    let settings = analysis::LinkSettings { options, main: main.map(str::to_owned) };
    server::Server::new(settings).run(&transport::listen())
}
