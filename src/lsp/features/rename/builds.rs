//! The builds in which a rename is checked: each affected project, under each of its profiles.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use super::Obstacle;
use super::mentions::file_key;
use crate::diagnostic::Name;
use crate::lsp::analysis::{Analysis, LinkSettings};
use crate::lsp::editor::Editor;
use crate::lsp::features::DocumentRequest;
use crate::manifest::Profile;
use crate::package::PackageId;
use crate::pipeline;
use crate::store::cache::Cache;
use crate::workspace::{Content, ModuleFile, Options, Workspace};

/// New texts, by [`file_key`].
pub(super) type Texts = BTreeMap<PathBuf, String>;

pub(super) struct RenameBuilds<'a> {
    pub before: Vec<ProfileBuild<'a>>,
    pub builder: Rebuilder<'a>,
}

pub(super) struct ProfileBuild<'a> {
    /// The project as the editor has it.
    pub project: &'a Workspace,
    pub profile: Option<&'a Name>,
    pub analysis: Analysis,
}

pub(super) struct Rebuilder<'a> {
    editor: &'a Editor,
    settings: &'a LinkSettings,
    cache: Cache,
}

impl<'a> RenameBuilds<'a> {
    /// `home`, and every other open project that shares a file with it.
    pub fn around(request: &DocumentRequest<'a>, home: &'a Analysis) -> Result<Self, Obstacle> {
        let paths = |analysis: &'a Analysis| {
            analysis.linked.sources().iter().filter_map(|(_, file)| file.path.as_deref())
        };
        let own: HashSet<&Path> = paths(home).collect();
        let is_concerned = |&other: &&'a Analysis| {
            std::ptr::eq(other, home) || paths(other).any(|path| own.contains(path))
        };
        let cache = home.linked.workspace().root.as_deref().map(Cache::load).unwrap_or_default();
        let mut builder =
            Rebuilder { editor: request.editor, settings: request.projects.settings(), cache };
        let mut before = Vec::new();
        for project in request
            .projects
            .analyses()
            .filter(is_concerned)
            .map(|analysis| analysis.linked.workspace())
        {
            let profiles = &project.layout.root_manifest().profiles;
            for profile in [None].into_iter().chain(profiles.iter().map(Some)) {
                let analysis = builder.build(project, profile, &Texts::new())?;
                before.push(ProfileBuild { project, profile, analysis });
            }
        }
        Ok(Self { before, builder })
    }
}

impl Rebuilder<'_> {
    /// Builds the project with these texts in place of the editor's.
    pub fn build(
        &mut self,
        project: &Workspace,
        profile: Option<&Name>,
        texts: &Texts,
    ) -> Result<Analysis, Obstacle> {
        let mut options =
            Options { unsaved: self.editor.unsaved(), ..self.settings.options.clone() };
        options.unsaved.extend(texts.clone());
        options.profiles = Vec::from_iter(profile.map(|name| Profile::required(name)));
        let mut workspace = match &project.root {
            Some(root) => Workspace::open(root, &options),
            None => Workspace::bare(&Options::default()),
        };
        if let Some(error) = workspace.diagnostics.first().filter(|_| !workspace.is_usable) {
            return Err(Obstacle(format!("the project cannot be read: {}", error.message)));
        }
        // These are the open documents that no source folder holds.
        let is_document =
            |module: &&ModuleFile| module.path.is_none() && module.package == PackageId::ROOT;
        for module in project.modules.iter().filter(is_document) {
            let Content::Text(file) = module.content else { continue };
            let (source, edited) =
                (project.sources.get(file), texts.get(&file_key(&project.sources, file)));
            workspace.add_text(
                &module.name,
                &source.name,
                edited.map_or(&source.text, String::as_str),
            );
        }
        workspace.requested.extend(project.requested.iter().cloned());
        let linked = pipeline::compile_and_link(workspace, &mut self.cache);
        let main = self.settings.main.as_deref().filter(|_| project.root.is_some());
        Ok(Analysis { diagnostics: linked.check(main), linked, broken_workspace: None })
    }
}
