//! `<<use m>>`, and the name under which it is asked of the linker.

use std::fmt;

use super::Ident;
use crate::diagnostic::Name;

/// How every [`OpenCodeName`] starts.
pub(crate) const OPEN_CODE: &str = "<<use>>";

/// The contents of `<<use m>>`.
#[derive(Clone, Debug)]
pub(crate) struct OpenedPath {
    pub path: Ident,
    pub request: OpenCodeName,
}

/// A module's open code is asked for as if it were an output. This is that output's name, such as
/// `<<use>>[store => dry_run].run`.
#[derive(Clone, Debug, Default)]
pub(crate) struct OpenCodeName {
    /// In a file's mentions, each rebinder that could replace a `use` of the module. In an input's
    /// name, those that do.
    pub rebinders: Vec<UseRebinder>,
    /// In `<<use m>>[...].x`, the `x`. No other output is then computed, or needs a type.
    pub selected: Option<Name>,
}

#[derive(Clone, Debug)]
pub(crate) struct UseRebinder {
    /// The prefix that the opened module gives the used one.
    pub alias: Name,
    /// In a file's mentions, the variable that the value is. In an input's name, the path of the
    /// module that this variable stands for.
    pub module: Option<Name>,
}

impl OpenedPath {
    /// The alias of the implicit `use` of the module. No source can write this name.
    pub fn alias(&self) -> Name {
        format!("<<use {}>>", self.path.name).into()
    }

    /// The file's mention of that module.
    pub fn member(&self) -> Name {
        self.request.to_string().into()
    }
}

impl OpenCodeName {
    /// `None` for the name of an ordinary output.
    pub fn parse(name: &str) -> Option<Self> {
        let mut rest = name.strip_prefix(OPEN_CODE)?;
        let mut rebinders = Vec::new();
        if let Some((list, after)) = rest.strip_prefix('[').and_then(|text| text.split_once(']')) {
            for written in list.split(", ") {
                let (alias, value) = written.split_once(" => ")?;
                let module = (value != "_").then(|| value.into());
                rebinders.push(UseRebinder { alias: alias.into(), module });
            }
            rest = after;
        }
        let selected = if rest.is_empty() { None } else { Some(rest.strip_prefix('.')?.into()) };
        Some(Self { rebinders, selected })
    }

    pub fn aliases(&self) -> Vec<Name> {
        self.rebinders.iter().map(|rebinder| rebinder.alias.clone()).collect()
    }
}

impl fmt::Display for OpenCodeName {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(OPEN_CODE)?;
        if !self.rebinders.is_empty() {
            let written = self.rebinders.iter().map(|UseRebinder { alias, module }| {
                format!("{alias} => {}", module.as_deref().unwrap_or("_"))
            });
            write!(out, "[{}]", written.collect::<Vec<_>>().join(", "))?;
        }
        self.selected.iter().try_for_each(|output| write!(out, ".{output}"))
    }
}

impl UseRebinder {
    /// The name of open code that the value `member` of the used module becomes.
    pub fn value_name(&self, member: &str) -> Name {
        format!("{}.{member}", self.alias).into()
    }

    /// The inverse of [`Self::value_name`].
    pub fn member_in<'a>(&self, name: &'a str) -> Option<&'a str> {
        name.strip_prefix(self.alias.as_str())?.strip_prefix('.')
    }

    /// The name under which the type of the open code says what replaces the used type `member`. No
    /// value is given for such a name.
    pub fn type_name(&self, member: &str) -> Name {
        format!("type {}.{member}", self.alias).into()
    }

    /// The inverse of [`Self::type_name`].
    pub fn type_in<'a>(&self, name: &'a str) -> Option<&'a str> {
        self.member_in(name.strip_prefix("type ")?)
    }
}
