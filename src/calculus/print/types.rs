//! Written types as text.

use crate::syntax::quote_name;
use crate::syntax::tree::{Ident, TypeExpr, TypeKind};

pub(crate) fn print_type(ty: &TypeExpr) -> String {
    let labelled = |fields: &[(Ident, TypeExpr)]| {
        let field =
            |(label, ty): &(Ident, _)| format!("{} : {}", quote_name(&label.name), print_type(ty));
        fields.iter().map(field).collect::<Vec<_>>().join(", ")
    };
    match &ty.kind {
        TypeKind::Variable(name) => name.to_string(),
        TypeKind::Named(path, arguments) => {
            let module = path.module.iter().map(|module| format!("{}.", module.name));
            let arguments = arguments.iter().map(|argument| match &argument.kind {
                TypeKind::Function(..) => format!(" ({})", print_type(argument)),
                TypeKind::Named(_, own) if !own.is_empty() => {
                    format!(" ({})", print_type(argument))
                }
                _ => format!(" {}", print_type(argument)),
            });
            module.chain([path.name.name.to_string()]).chain(arguments).collect()
        }
        TypeKind::Function(param, result) if matches!(param.kind, TypeKind::Function(..)) => {
            format!("({}) -> {}", print_type(param), print_type(result))
        }
        TypeKind::Function(param, result) => {
            format!("{} -> {}", print_type(param), print_type(result))
        }
        TypeKind::Tuple(items) if items.is_empty() => "Unit".to_owned(),
        TypeKind::Tuple(items) => {
            format!("({})", items.iter().map(print_type).collect::<Vec<_>>().join(", "))
        }
        TypeKind::Record(fields) if fields.is_empty() => "{}".to_owned(),
        TypeKind::Record(fields) => format!("{{ {} }}", labelled(fields)),
        TypeKind::Code(names, result) if names.is_empty() => {
            format!("<<| {}>>", print_type(result))
        }
        TypeKind::Code(names, result) => {
            format!("<<{} | {}>>", labelled(names), print_type(result))
        }
    }
}
