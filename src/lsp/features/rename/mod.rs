//! Rename, across sources and manifests.
//!
//! Names are wired by their spelling, so renaming an output may also mean renaming the `import`s
//! that it fills, the fake that replaces it in a profile, and the keys that mention any of those.
//! It goes in three steps, under every profile of every open project that is concerned:
//!
//! 1. [`sources`] and [`manifest`] list each mention of the spelling, with the declarations that it
//!    is tied to. [`mentions`] picks those that are tied to the cursor's, directly or not.
//! 2. [`edits`] respells them.
//! 3. [`verify`] builds the result, and refuses it unless every name and wire means what it did.

mod builds;
mod edits;
mod manifest;
mod mentions;
mod sources;
mod verify;

use lsp_server::ErrorCode;
use serde_json::{Value, json};

use super::{Cursor, DocumentRequest, RequestError};
use crate::diagnostic::{Name, Span};
use crate::lsp::names::{Examined, Referent, at_cursor};
use crate::syntax::{is_identifier, is_variable, normalize};
use builds::RenameBuilds;
use edits::Respelling;
use mentions::{MentionFinder, Namesakes, file_key};

/// Why a rename is refused, as a message for the user.
struct Obstacle(String);

impl From<Obstacle> for RequestError {
    fn from(Obstacle(reason): Obstacle) -> Self {
        Self(ErrorCode::RequestFailed, reason)
    }
}

/// The name under the cursor, and all that must be renamed with it.
struct RenameSubject<'a> {
    name: Name,
    builds: RenameBuilds<'a>,
    family: Namesakes,
}

/// Tells the editor what would be renamed, or why nothing can be, before the user types a name.
pub(super) fn prepare(request: &DocumentRequest) -> Result<Value, RequestError> {
    let Some(cursor) = request.cursor() else { return Ok(Value::Null) };
    let answer = |subject: RenameSubject| json!({ "range": cursor.positions.range(subject.family.at_cursor), "placeholder": subject.name });
    Ok(RenameSubject::at(request, &cursor)?.map(answer).unwrap_or_default())
}

pub(super) fn rename(request: &DocumentRequest) -> Result<Value, RequestError> {
    let no_name = || Obstacle("there is no name here that can be renamed".to_owned());
    let cursor = request.cursor().ok_or_else(no_name)?;
    let RenameSubject { name: old, mut builds, family } =
        RenameSubject::at(request, &cursor)?.ok_or_else(no_name)?;
    let new = normalize(request.params.new_name.as_deref().unwrap_or_default().trim());
    if new.contains('/') && family.is_of_module() {
        return Err(Obstacle("a rename cannot move a module to another folder".to_owned()).into());
    }
    if !is_identifier(&new) {
        return Err(Obstacle(format!("`{new}` is a keyword, or is not an identifier")).into());
    }
    if is_identifier(&old) && is_variable(&old) != is_variable(&new) && !family.is_of_module() {
        let rule = if is_variable(&old) { "must not" } else { "must" };
        return Err(Obstacle(format!(
            "like `{old}`, the new name {rule} start with a capital letter"
        ))
        .into());
    }
    if new == old {
        return Ok(json!({ "changes": {} }));
    }
    let respelling = Respelling::new(&family, &builds, &old, &new)?;
    verify::check(&mut builds, &respelling)?;
    Ok(respelling.for_editor(request.editor)?)
}

impl<'a> RenameSubject<'a> {
    fn at(request: &DocumentRequest<'a>, cursor: &Cursor<'a>) -> Result<Option<Self>, Obstacle> {
        let Some(name) = spelling_at(cursor)? else { return Ok(None) };
        let builds = RenameBuilds::around(request, cursor.analysis)?;
        let mut mentions = Vec::new();
        for build in &builds.before {
            let mut finder =
                MentionFinder { analysis: &build.analysis, name: &name, found: &mut mentions };
            finder.in_sources()?;
            finder.in_wires();
            finder.in_manifests();
        }
        let file = file_key(cursor.analysis.linked.sources(), cursor.file);
        let Some(family) = Namesakes::around(mentions, &file, cursor.offset) else {
            return Ok(None);
        };
        family.check_is_editable(&name)?;
        Ok(Some(Self { name, builds, family }))
    }
}

fn spelling_at(cursor: &Cursor) -> Result<Option<Name>, Obstacle> {
    let (text, offset) = (cursor.positions.text(), cursor.offset as usize);
    if cursor.analysis.is_manifest(cursor.file) {
        let is_in_word = |c: char| unicode_ident::is_xid_continue(c) || c == '-';
        let (before, after) = text.split_at(offset);
        let start = before.trim_end_matches(is_in_word).len();
        let end = text.len() - after.trim_start_matches(is_in_word).len();
        return Ok((start < end).then(|| normalize(&text[start..end])));
    }
    let file = Examined::new(cursor.analysis, cursor.file);
    match file.and_then(|file| at_cursor(file.occurrences(), cursor.offset)) {
        None => Ok(None),
        Some((_, Referent::BuiltInType)) => Err(Obstacle("this type is built in".to_owned())),
        Some((_, Referent::Field(_))) => Err(Obstacle(
            "a field cannot be renamed: records are typed by their labels, and no one place declares it".to_owned(),
        )),
        Some((span, referent)) => Ok(Some(spelled(text, last_word(text, span, &referent)))),
    }
}

/// Of a module's path, only the last word is its name.
fn last_word(text: &str, span: Span, referent: &Referent) -> Span {
    let slash = text[span.range()].rfind('/').filter(|_| matches!(referent, Referent::Module(_)));
    Span { start: span.start + slash.map_or(0, |at| at as u32 + 1), ..span }
}

fn spelled(text: &str, span: Span) -> Name {
    normalize(text[span.range()].trim_matches('`'))
}
