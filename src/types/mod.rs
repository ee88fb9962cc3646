//! Types, subtyping, inference and pattern coverage. This layer knows no files.

mod coverage;
mod derivation;
mod fallible;
mod familiar;
mod infer;
mod scope;
mod solver;
mod ty;
mod written;

pub(crate) use derivation::derivation;
pub(crate) use fallible::Fallible;
#[cfg(test)]
pub(crate) use familiar::STANDARD_MODULES;
pub(crate) use infer::{Checker, Findings, TopLevel, Verdict};
pub(crate) use scope::{ConstructorId, Member, Scope, UsedModule, UsedValue};
pub(crate) use solver::explain_subtyping;
pub(crate) use ty::{Constructor, Head, Type, TypeDef, TypeDefKind};
pub(crate) use written::{builtin, read_type};
