//! Source files, places in them, and the one diagnostic type that every phase reports.
//!
//! This layer knows no phase. Each phase words its own errors, next to the code that finds them.
//!
//! | Part | Its job |
//! |---|---|
//! | [`source`], [`mod@decode`] | Source texts, their encodings, and spans in them |
//! | [`code`], [`fix`] | A diagnostic's error code, and the manifest edits that it offers |
//! | [`render`] | A diagnostic as terminal text or JSON |
//! | [`wording`] | Lists, plurals, abbreviation and spelling suggestions |
//! | [`limits`] | The bounds on sizes and depths |

mod code;
mod decode;
mod fix;
pub(crate) mod limits;
mod render;
mod source;
mod wording;

use std::fmt;

use serde::{Deserialize, Serialize};

pub(crate) use code::Code;
pub(crate) use decode::decode;
pub(crate) use fix::{ManifestFix, ManifestLine};
pub(crate) use render::printable;
pub(crate) use source::{FileId, Place, SourceFile, Sources, Span};
pub(crate) use wording::{abbreviate, abbreviate_both, count, listing, nearest};

/// An identifier. Short ones are stored inline, so there is no interner to share between threads.
pub(crate) type Name = lean_string::LeanString;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Diagnostic {
    pub code: Code,
    pub message: String,
    /// The first label is where the fault is. The others explain it.
    pub labels: Vec<Label>,
    pub notes: Vec<Remark>,
    /// Alternative edits to the manifest, any one of which mends the fault.
    pub fixes: Vec<ManifestFix>,
    pub topic: Option<Box<Topic>>,
    /// The error is that the text ends too early, so more input could fix it. The REPL then asks
    /// for another line.
    pub is_cut_short: bool,
}

/// What a diagnostic is about, for code that would otherwise have to read its message.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Topic {
    /// Whole files, by the names that the message uses. Such a diagnostic has no label.
    Files(Vec<String>),
    /// The named types that a mismatch shows. In an error of the checker these are positions in the
    /// file's table of types, and in an error of the linker positions in the program's.
    Types(Vec<u32>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Label {
    pub place: Place,
    pub message: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Remark {
    /// More about what is wrong.
    Detail(String),
    /// A next step that the user can take.
    Help(String),
}

impl Remark {
    pub fn is_detail(&self) -> bool {
        matches!(self, Self::Detail(_))
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Detail(text) => out.write_str(text),
            Self::Help(text) => write!(out, "help: {text}"),
        }
    }
}

impl Diagnostic {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
            labels: vec![],
            notes: vec![],
            fixes: vec![],
            topic: None,
            is_cut_short: false,
        }
    }

    /// Adds a label. A missing place (code that came without its source) adds nothing.
    pub fn at(mut self, place: impl Into<Option<Place>>, message: impl Into<String>) -> Self {
        if let Some(place) = place.into() {
            let label = Label { place, message: message.into() };
            if !self.labels.contains(&label) {
                self.labels.push(label);
            }
        }
        self
    }

    pub fn about_files(self, names: &[&str]) -> Self {
        let names = names.iter().map(|&name| name.to_owned()).collect();
        Self { topic: Some(Box::new(Topic::Files(names))), ..self }
    }

    pub fn about_types(self, numbers: Vec<u32>) -> Self {
        Self { topic: Some(Box::new(Topic::Types(numbers))), ..self }
    }

    #[cfg(feature = "cli")]
    pub fn files(&self) -> &[String] {
        if let Some(Topic::Files(names)) = self.topic.as_deref() { names } else { &[] }
    }

    pub fn types(&self) -> &[u32] {
        if let Some(Topic::Types(numbers)) = self.topic.as_deref() { numbers } else { &[] }
    }

    pub fn cut_short(self) -> Self {
        Self { is_cut_short: true, ..self }
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(Remark::Detail(note.into()));
        self
    }

    /// Adds the next step that the user can take.
    pub fn help(mut self, help: impl AsRef<str>) -> Self {
        self.notes.push(Remark::Help(help.as_ref().to_owned()));
        self
    }

    /// Offers the candidate closest to a misspelt name, if one is close.
    pub fn suggest<S: AsRef<str>>(self, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        match nearest(name, known) {
            Some(near) => self.help(format!("did you mean `{}`?", near.as_ref())),
            None => self,
        }
    }

    pub fn fix(mut self, fix: impl Into<Option<ManifestFix>>) -> Self {
        self.fixes.extend(fix.into());
        self
    }

    pub fn is_error(&self) -> bool {
        !self.code.is_warning()
    }
}

pub(crate) fn has_errors(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(Diagnostic::is_error)
}

/// Given the errors from two attempts to parse one text, returns those of the attempt that got
/// further. A tie goes to `first`.
pub(crate) fn furthest(first: Vec<Diagnostic>, second: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let reach = |errors: &[Diagnostic]| Some(errors.first()?.labels.first()?.place);
    if reach(&second) > reach(&first) { second } else { first }
}
