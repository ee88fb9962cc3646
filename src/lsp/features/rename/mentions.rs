//! Mentions of one spelling, and which of them must be renamed together.
//!
//! Each mention is tied to some anchors, and two that share an anchor are one family. An anchor is
//! the same in every build, so ties that only one profile or one project knows of count for all.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::Obstacle;
use crate::diagnostic::{FileId, Name, Place, Sources, Span};
use crate::link::{InputId, Link, OutputId, PartId};
use crate::lsp::analysis::Analysis;
use crate::package::PackageId;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Anchor {
    /// What is declared at this offset of a file.
    Declaration(PathBuf, u32),
    /// The constructor with the spelling, of the datatype that is declared there.
    Constructor(PathBuf, u32),
    /// A module that is this file.
    ModuleFile(PathBuf),
    /// A module that this manifest makes.
    MadeModule(PathBuf, Name),
    /// What is called `name` in something that has no source to edit.
    Foreign { holder: Name, name: Name },
}

pub(super) struct NameMention {
    /// `None` for a wire, which ties its ends together and is written nowhere.
    pub written: Option<WrittenName>,
    pub anchors: Vec<Anchor>,
}

#[derive(Clone)]
pub(super) struct WrittenName {
    pub file: PathBuf,
    pub span: Span,
    pub form: NameForm,
    /// The file's name, if it is not the user's to edit.
    pub read_only: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum NameForm {
    Plain,
    /// The `a` of `{ a }`, which is a label too.
    Shorthand,
    /// Part of the TOML key or string at this span.
    InToml(Span),
}

/// A file's path, or its name if it has none.
pub(super) fn file_key(sources: &Sources, file: FileId) -> PathBuf {
    let source = sources.get(file);
    source.path.clone().unwrap_or_else(|| source.name.clone().into())
}

pub(super) struct MentionFinder<'a> {
    pub analysis: &'a Analysis,
    pub name: &'a Name,
    pub found: &'a mut Vec<NameMention>,
}

impl<'a> MentionFinder<'a> {
    pub fn link(&self) -> &'a Link {
        &self.analysis.linked.link
    }

    pub fn sources(&self) -> &'a Sources {
        self.analysis.linked.sources()
    }

    fn is_editable(&self, package: PackageId) -> bool {
        let found = self.link().instances.layout().package(package);
        package != PackageId::STANDARD && found.origin.is_none() && !found.is_stored
    }

    pub fn note(&mut self, package: PackageId, place: Place, form: NameForm, anchors: Vec<Anchor>) {
        let read_only =
            (!self.is_editable(package)).then(|| self.sources().get(place.file).name.clone());
        let written = WrittenName {
            file: file_key(self.sources(), place.file),
            span: place.span,
            form,
            read_only,
        };
        self.found.push(NameMention { written: Some(written), anchors });
    }

    pub fn tie(&mut self, anchors: Vec<Anchor>) {
        self.found.push(NameMention { written: None, anchors });
    }

    pub fn declaration(&self, place: Place) -> Anchor {
        Anchor::Declaration(file_key(self.sources(), place.file), place.span.start)
    }

    fn in_part(&self, part: PartId, span: Span, name: &Name) -> Anchor {
        let unit = self.link().instances.unit(part);
        match unit.source_file() {
            Some(file) => self.declaration(file.at(span)),
            None => Anchor::Foreign { holder: unit.name.clone(), name: name.clone() },
        }
    }

    pub fn input(&self, id: InputId) -> Anchor {
        let input = self.link().instances.input(id);
        self.in_part(id.part, input.span, &input.name.member)
    }

    pub fn output(&self, id: OutputId) -> Anchor {
        let output = self.link().instances.output(id);
        self.in_part(id.part, output.span, &output.name)
    }

    pub fn constructor(&self, datatype: OutputId) -> Anchor {
        match self.in_part(datatype.part, self.link().instances.output(datatype).span, self.name) {
            Anchor::Declaration(file, offset) => Anchor::Constructor(file, offset),
            foreign => foreign,
        }
    }

    /// Takes a module's full name.
    pub fn module(&self, module: &Name) -> Anchor {
        let (link, workspace) = (self.link(), self.analysis.linked.workspace());
        let own = || {
            let package = Some(link.instances.get(link.instances.find(module)?).package)
                .filter(|&package| self.is_editable(package))?;
            if let Some(file) = workspace.modules.iter().find(|file| file.name == *module) {
                return file.path.clone().map(Anchor::ModuleFile);
            }
            let mut names =
                workspace.layout.package(package).manifest.modules.iter().map(|entry| &entry.name);
            let name =
                names.find(|name| workspace.layout.full_name(package, &name.text) == *module)?;
            Some(Anchor::MadeModule(file_key(self.sources(), name.place.file), name.text.clone()))
        };
        own().unwrap_or_else(|| Anchor::Foreign { holder: module.clone(), name: self.name.clone() })
    }
}

/// The mentions that are renamed together.
pub(super) struct Namesakes {
    /// Sorted, and each once.
    pub written: Vec<WrittenName>,
    pub anchors: HashSet<Anchor>,
    pub at_cursor: Span,
}

impl Namesakes {
    /// `None` if no mention is at this offset of the file.
    pub fn around(mentions: Vec<NameMention>, file: &Path, offset: u32) -> Option<Self> {
        let is_at_cursor = |written: &&WrittenName| {
            written.file == file && written.span.start <= offset && offset <= written.span.end
        };
        let at_cursor =
            mentions.iter().flat_map(|mention| &mention.written).find(is_at_cursor)?.span;
        // A mention is an anchor itself, since one word may be both a type and its constructor.
        let anchors_of = |mention: &NameMention| {
            let own = mention
                .written
                .as_ref()
                .map(|written| Anchor::Declaration(written.file.clone(), written.span.start));
            mention.anchors.iter().cloned().chain(own).collect::<Vec<_>>()
        };
        let mut tied = HashMap::<Anchor, Vec<&NameMention>>::new();
        for mention in &mentions {
            anchors_of(mention)
                .into_iter()
                .for_each(|anchor| tied.entry(anchor).or_default().push(mention));
        }
        let mut pending = vec![Anchor::Declaration(file.to_owned(), at_cursor.start)];
        let (mut written, mut anchors) = (Vec::new(), HashSet::new());
        while let Some(anchor) = pending.pop() {
            for mention in tied.remove(&anchor).unwrap_or_default() {
                written.extend(mention.written.clone());
                pending.extend(anchors_of(mention));
            }
            anchors.insert(anchor);
        }
        written.sort_by(|a, b| (&a.file, a.span).cmp(&(&b.file, b.span)));
        written.dedup_by(|a, b| (&a.file, a.span) == (&b.file, b.span));
        Some(Self { written, anchors, at_cursor })
    }

    pub fn is_of_module(&self) -> bool {
        self.anchors
            .iter()
            .any(|anchor| matches!(anchor, Anchor::ModuleFile(_) | Anchor::MadeModule(..)))
    }

    pub fn check_is_editable(&self, spelling: &Name) -> Result<(), Obstacle> {
        let foreign = self.anchors.iter().filter_map(|anchor| match anchor {
            Anchor::Foreign { holder, name } if name == spelling => Some(holder.as_str()),
            _ => None,
        });
        match foreign
            .chain(self.written.iter().filter_map(|written| written.read_only.as_deref()))
            .min()
        {
            None => Ok(()),
            Some(holder) => Err(Obstacle(format!(
                "`{spelling}` would have to be renamed in `{holder}` too, which cannot be edited here; \
                 give it another name with `as`, or with `rename_inputs` or `rename_outputs`"
            ))),
        }
    }
}
