//! Types as the text format writes them. A defined type is named after its digest, so types that
//! differ read differently, and a type reads the same whichever module it is from.

use std::fmt::{Display, Formatter, Result};

use super::{
    AbstractType, DefinedType, ExternKind, ExternType, FunctionType, Pointee, SizeRange,
    TypeDigest, ValueType,
};

pub(super) fn type_name(form: AbstractType, digest: TypeDigest) -> String {
    format!("${}.{digest:?}", form.spelling())
}

impl Display for ExternType {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            ExternType::Function(function) => write!(out, "(func{function})"),
            ExternType::Tag(function) => write!(out, "(tag{function})"),
            ExternType::Global { mutable: true, content } => {
                write!(out, "(global (mut {}))", content.ty)
            }
            ExternType::Global { mutable: false, content } => {
                write!(out, "(global {})", content.ty)
            }
            ExternType::Memory { size, shared: true } => write!(out, "(memory {size} shared)"),
            ExternType::Memory { size, shared: false } => write!(out, "(memory {size})"),
            ExternType::Table { size, element } => write!(out, "(table {size} {})", element.ty),
        }
    }
}

impl Display for ExternKind {
    fn fmt(&self, out: &mut Formatter) -> Result {
        out.write_str(match self {
            ExternKind::Function => "function",
            ExternKind::Global => "global",
            ExternKind::Memory => "memory",
            ExternKind::Table => "table",
            ExternKind::Tag => "tag",
        })
    }
}

/// What follows `func` or `tag`, with a space before each clause.
impl Display for FunctionType {
    fn fmt(&self, out: &mut Formatter) -> Result {
        if !self.is_plain {
            write!(out, " (type {})", self.defined)?;
        }
        for (keyword, types) in [("param", &self.params), ("result", &self.results)] {
            if !types.is_empty() {
                write!(out, " ({keyword}")?;
                types.iter().try_for_each(|ty| write!(out, " {ty}"))?;
                write!(out, ")")?;
            }
        }
        Ok(())
    }
}

impl Display for SizeRange {
    fn fmt(&self, out: &mut Formatter) -> Result {
        write!(out, "{}{}", if self.is_64_bit { "i64 " } else { "" }, self.least)?;
        self.most.iter().try_for_each(|most| write!(out, " {most}"))
    }
}

impl Display for ValueType {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            ValueType::I32 => out.write_str("i32"),
            ValueType::I64 => out.write_str("i64"),
            ValueType::F32 => out.write_str("f32"),
            ValueType::F64 => out.write_str("f64"),
            ValueType::V128 => out.write_str("v128"),
            ValueType::Ref { nullable: true, pointee: Pointee::Abstract(ty) } => match ty {
                AbstractType::None => out.write_str("nullref"),
                AbstractType::NoFunc => out.write_str("nullfuncref"),
                AbstractType::NoExtern => out.write_str("nullexternref"),
                AbstractType::NoExn => out.write_str("nullexnref"),
                _ => write!(out, "{}ref", ty.spelling()),
            },
            ValueType::Ref { nullable: true, pointee } => write!(out, "(ref null {pointee})"),
            ValueType::Ref { nullable: false, pointee } => write!(out, "(ref {pointee})"),
        }
    }
}

impl Display for Pointee {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Pointee::Abstract(ty) => out.write_str(ty.spelling()),
            Pointee::Defined(defined) => defined.fmt(out),
        }
    }
}

impl Display for DefinedType {
    fn fmt(&self, out: &mut Formatter) -> Result {
        out.write_str(&type_name(self.form, self.digest))
    }
}
