//! The type checker: types, subtyping, inference and pattern coverage. This layer reads no files.
//!
//! The caller builds a [`Scope`], which holds all that a source file can name, and runs a
//! [`Checker`] over the file's syntax tree. Start at [`infer`].
//!
//! | Part | Its job |
//! |---|---|
//! | [`ty`] | [`Type`], a finished type as an interface holds it |
//! | [`written`] | Reads a type annotation into a `Type` |
//! | [`scope`] | Looks up names that are not local variables |
//! | [`infer`] | The typing rule for each kind of expression and pattern |
//! | [`solver`] | Unification, subtyping and generalization, on types that still have variables |
//! | [`coverage`] | Finds missing and unreachable cases of a `match` |
//! | [`fallible`] | Recognizes `Option` and `Result`, which a `do` block can chain |
//! | [`hints`] | Advice for names that come from other languages |
//! | [`mod@derivation`] | Prints a term's typing derivation |

mod additions;
mod coverage;
mod derivation;
mod fallible;
mod hints;
mod infer;
mod scope;
mod solver;
#[cfg(test)]
mod tests;
mod ty;
mod written;

pub(crate) use additions::is_later_addition;
pub(crate) use derivation::derivation;
pub(crate) use fallible::Fallible;
#[cfg(test)]
pub(crate) use hints::STANDARD_MODULES;
pub(crate) use infer::{CheckResult, Checker, Findings, TopLevel};
pub(crate) use scope::{ConstructorId, Member, Scope, UsedModule, UsedValue};
pub(crate) use solver::explain_subtyping;
pub(crate) use ty::{Constructor, Head, Type, TypeDef, TypeDefKind};
pub(crate) use written::{builtin, read_type};
