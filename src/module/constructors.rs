//! `exposing (Block(..))` puts a type's constructors in scope.
//!
//! The file does not list them, so a new one in a used module must not change what the file means.
//! They therefore yield to every name that the file declares or lists. They do hide the prelude's.

use super::{Imports, Interface};
use crate::diagnostic::{Code, Diagnostic, FileId, Name};
use crate::types::{ConstructorId, Member, Scope};

pub(super) fn expose_constructors(
    scope: &mut Scope,
    file: FileId,
    declared: &Interface,
    imports: &Imports,
    errors: &mut Vec<Diagnostic>,
) {
    for exposed in &imports.exposed_constructors {
        let used = &declared.uses[exposed.position.0];
        let written = &used.with_constructors[exposed.position.1];
        let ty = match &exposed.datatype {
            Ok(ty) => *ty,
            Err(why) => {
                let message = format!("`{}(..)` brings no constructors", written.name);
                let error = Diagnostic::new(Code::UnknownName, message);
                errors.push(error.at(file.at(written.span), why).help("remove the `(..)`"));
                continue;
            }
        };
        for (index, constructor) in (0..).zip(imports.types[ty as usize].constructors()) {
            let (name, id) = (&constructor.name, ConstructorId { ty, index });
            let member = scope.unqualified.entry(name.clone()).or_default();
            if is_listed(declared, name) && (member.constructor.is_some() || member.value.is_some())
            {
                continue;
            }
            match scope.modules_of_constructors.get(name) {
                None => {
                    *member = Member { ty: member.ty, constructor: Some(id), ..Member::default() };
                    scope.modules_of_constructors.insert(name.clone(), used.module.clone());
                }
                Some(_) if member.constructor == Some(id) => {}
                Some(other) => {
                    member.constructor = None;
                    member.advice = Some(format!(
                        "both `{other}` and `{}` expose a `{name}` with `(..)`; say which, as in `{}.{name}`",
                        used.module, used.alias
                    ));
                }
            }
        }
    }
}

fn is_listed(declared: &Interface, name: &Name) -> bool {
    let written = declared.uses.iter().filter(|used| !used.is_implied());
    written.flat_map(|used| &used.exposing).any(|exposed| exposed.name == *name)
}
