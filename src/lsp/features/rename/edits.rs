//! The edits of a rename, both as whole new texts for verification and in the protocol's form.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Obstacle;
use super::builds::{RenameBuilds, Texts};
use super::mentions::{Anchor, NameForm, Namesakes, WrittenName, file_key};
use crate::diagnostic::{FileId, Name, Sources, Span};
use crate::lsp::editor::{Editor, uri_of};
use crate::lsp::protocol::TextEdit;
use crate::manifest::{toml_key, toml_string};

pub(super) struct Respelling {
    pub old: Name,
    pub new: Name,
    pub files: BTreeMap<PathBuf, FileEdits>,
    /// A renamed module's file, and where it goes.
    pub moves: BTreeMap<PathBuf, PathBuf>,
}

pub(super) struct FileEdits {
    /// Just this file.
    sources: Sources,
    file: FileId,
    /// In order.
    edits: Vec<SpanEdit>,
}

struct SpanEdit {
    span: Span,
    /// What goes before the name: the label that a shorthand stood for.
    lead: String,
    text: String,
}

impl Respelling {
    pub fn new(
        family: &Namesakes,
        builds: &RenameBuilds,
        old: &Name,
        new: &Name,
    ) -> Result<Self, Obstacle> {
        let mut respelling = Self {
            old: old.clone(),
            new: new.clone(),
            files: BTreeMap::new(),
            moves: BTreeMap::new(),
        };
        for anchor in &family.anchors {
            let Anchor::ModuleFile(path) = anchor else { continue };
            let target = path
                .with_file_name(new.as_str())
                .with_extension(path.extension().unwrap_or_default());
            if target.symlink_metadata().is_ok() {
                return Err(Obstacle(format!("{} exists already", target.display())));
            }
            respelling.moves.insert(path.clone(), target);
        }
        for all in builds.before.iter().map(|build| build.analysis.linked.sources()) {
            for (id, source) in all.iter() {
                let key = file_key(all, id);
                let first = family.written.partition_point(|name| name.file < key);
                let own = family.written[first..].iter().take_while(|name| name.file == key);
                let edits: Vec<_> = own.map(|name| SpanEdit::of(name, &source.text, new)).collect();
                if !edits.is_empty() || respelling.moves.contains_key(&key) {
                    let mut sources = Sources::default();
                    let file =
                        sources.add(&source.name, source.path.as_deref(), source.text.clone());
                    respelling.files.insert(key, FileEdits { sources, file, edits });
                }
            }
        }
        let overlaps = |file: &FileEdits| {
            file.edits.windows(2).any(|pair| pair[0].span.end > pair[1].span.start)
        };
        if respelling.files.values().any(overlaps) {
            return Err(Obstacle(format!(
                "`{new}` needs other quotes in Linker.toml; write its strings between `\"`"
            )));
        }
        if let Some(path) =
            respelling.moves.keys().find(|path| !respelling.files.contains_key(*path))
        {
            return Err(Obstacle(format!("{} is not a source file", path.display())));
        }
        Ok(respelling)
    }

    pub fn path_after<'a>(&'a self, path: &'a Path) -> &'a Path {
        self.moves.get(path).map_or(path, PathBuf::as_path)
    }

    /// A build cannot be told that a file is gone, so one that moves leaves an empty module.
    pub fn texts(&self) -> Texts {
        let emptied = self.moves.keys().map(|path| (path.clone(), String::new()));
        let edited =
            self.files.iter().map(|(path, file)| (self.path_after(path).to_owned(), file.apply()));
        emptied.chain(edited).collect()
    }

    /// The protocol's `WorkspaceEdit`.
    pub fn for_editor(&self, editor: &Editor) -> Result<Value, Obstacle> {
        let edited = self.files.values().filter(|file| !file.edits.is_empty());
        let edited = edited.filter_map(|file| {
            Some((editor.uri(&file.sources, file.file)?, file.for_editor(editor)))
        });
        if self.moves.is_empty() {
            return Ok(json!({ "changes": BTreeMap::from_iter(edited) }));
        }
        if !editor.capabilities.moves_files {
            return Err(Obstacle(
                "a module is named after its file, and this editor cannot rename files".to_owned(),
            ));
        }
        let edits = edited.map(|(uri, edits)| json!({ "textDocument": { "uri": uri, "version": null }, "edits": edits }));
        let moves = self.moves.iter().map(|(path, target)| {
            let FileEdits { sources, file, .. } = &self.files[path];
            json!({ "kind": "rename", "oldUri": editor.uri(sources, *file), "newUri": uri_of(target) })
        });
        Ok(json!({ "documentChanges": Vec::from_iter(edits.chain(moves)) }))
    }
}

impl FileEdits {
    fn apply(&self) -> String {
        let mut text = self.sources.get(self.file).text.to_string();
        for edit in self.edits.iter().rev() {
            text.replace_range(edit.span.range(), &edit.whole());
        }
        text
    }

    /// Where the name that starts at `offset` starts after the edits.
    pub fn shifted(&self, offset: u32) -> u32 {
        let growth = |edit: &SpanEdit| match edit.span {
            span if span.start == offset => edit.lead.len() as i64,
            span if span.start < offset => edit.whole().len() as i64 - span.range().len() as i64,
            _ => 0,
        };
        (i64::from(offset) + self.edits.iter().map(growth).sum::<i64>()) as u32
    }

    fn for_editor(&self, editor: &Editor) -> Vec<TextEdit> {
        let positions = editor.positions(&self.sources, self.file);
        self.edits
            .iter()
            .map(|edit| TextEdit { range: positions.range(edit.span), new_text: edit.whole() })
            .collect()
    }
}

impl SpanEdit {
    fn of(&WrittenName { span, form, .. }: &WrittenName, text: &str, new: &str) -> Self {
        let plain = Self { span, lead: String::new(), text: new.to_owned() };
        match form {
            NameForm::Shorthand => Self { lead: format!("{} = ", &text[span.range()]), ..plain },
            // Not every identifier can stand in a bare key, or between single quotes.
            NameForm::InToml(token)
                if toml_key(new) != new && !text[token.range()].starts_with('"') =>
            {
                let (before, after) = (
                    token.start as usize..span.start as usize,
                    span.end as usize..token.end as usize,
                );
                let (before, after) =
                    (text[before].trim_start_matches('\''), text[after].trim_end_matches('\''));
                Self { span: token, text: toml_string(&format!("{before}{new}{after}")), ..plain }
            }
            NameForm::Plain | NameForm::InToml(_) => plain,
        }
    }

    fn whole(&self) -> String {
        format!("{}{}", self.lead, self.text)
    }
}
