//! `bindery doc`: a static site that works from a file, with no network.
//!
//! [`site`] collects the content, [`module_page`] and [`pages`] render it as HTML, and [`folder`]
//! writes the files. The scripts in `assets/` provide search and the wiring diagram. Their data is
//! a script too, because browsers do not let a `file:` page fetch JSON.

mod folder;
mod html;
mod module_page;
mod pages;
mod site;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use clap::Args;

use super::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, count, has_errors, printable};
use crate::workspace::stdlib;
use site::DocSite;

const ASSETS: [(&str, &str); 4] = [
    ("style.css", include_str!("assets/style.css")),
    ("search.js", include_str!("assets/search.js")),
    ("layout.js", include_str!("assets/layout.js")),
    ("wiring.js", include_str!("assets/wiring.js")),
];

#[derive(Args)]
#[command(after_help = "Example:\n  bindery doc --open")]
pub(super) struct WriteDocs {
    /// The folder to write it in [default: .bindery/doc]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Show it in a browser
    #[arg(long)]
    open: bool,
}

impl WriteDocs {
    pub fn run(&self, session: &Session) -> Outcome {
        let mut workspace = session.project_if_any()?;
        stdlib::MODULES.iter().for_each(|module| workspace.request(module.name));
        let linked = session.link(workspace)?;
        session.report(&linked.diagnostics(|_| true), linked.sources())?;
        // A program that does not link is still described, since that is when a picture helps.
        let main = session.global.main.as_deref();
        let program =
            (main.is_some() || linked.compiled.has_main()).then(|| linked.plan_main(main));
        let site = DocSite::of(&linked, program.as_ref().map(|planned| &planned.plan));

        let mut files = pages::all(&site);
        files.extend(ASSETS.map(|(name, text)| (name.to_owned(), text.to_owned())));
        let root = linked.workspace().root.clone().unwrap_or_default();
        let folder = self.output.clone().unwrap_or_else(|| root.join(".bindery/doc"));
        folder::write(&folder, &files).map_err(|error| session.reject(*error))?;

        session.tell(&format!("documented {}", count(site.modules.len(), "module")));
        if program.is_some_and(|planned| has_errors(&planned.diagnostics)) {
            session.tell("the program does not link as it is; `bindery check` says why");
        }
        let index = folder.join("index.html");
        session.print(&printable(&index.to_string_lossy()))?;
        if self.open { show(&index).map_err(|error| session.reject(*error)) } else { Ok(()) }
    }
}

/// Starts the browser, and does not wait for it.
fn show(page: &Path) -> Result<(), Box<Diagnostic>> {
    let usual = match std::env::consts::OS {
        "windows" => "explorer",
        "macos" => "open",
        _ => "xdg-open",
    };
    let browser =
        std::env::var_os("BROWSER").filter(|browser| !browser.is_empty()).unwrap_or(usual.into());
    let started = std::path::absolute(page).and_then(|page| {
        let mut command = Command::new(&browser);
        command.arg(page).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
    });
    started.map(drop).map_err(|cause| {
        let error =
            Diagnostic::new(Code::File, format!("cannot start `{}`: {cause}", browser.display()));
        error
            .help(format!("set BROWSER to your browser, or open {} yourself", page.display()))
            .into()
    })
}
