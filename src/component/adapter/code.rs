//! An adapter's core module for one function, which calls the function that it adapts.

use crate::component::stub::abi::{CoreSignature, flatten_all};
use crate::component::stub::assemble;
use crate::component::{FunctionType, NamedType, ValueType};

/// The handles that a function borrows: the position of each among its core parameters, and its resource.
pub(super) fn borrowed(function: &FunctionType) -> Vec<(usize, &NamedType)> {
    let types = || function.params.iter().map(|(_, ty)| ty);
    let borrow = |(position, ty): (usize, _)| match ValueType::structure(ty) {
        ValueType::Borrow(resource) => {
            Some((flatten_all(types().take(position)).len(), &**resource))
        }
        _ => None,
    };
    types().enumerate().filter_map(borrow).collect()
}

/// It imports `callee`, `realloc`, `clear`, and `dropN` for the borrowed handle at position N. It exports
/// `call`, and `after` for when the caller has taken the result.
pub(super) fn forwarder(function: &FunctionType) -> Vec<u8> {
    let signature = CoreSignature::of(function);
    let params = Vec::from_iter(signature.params.iter().map(|ty| ty.text())).join(" ");
    let result = signature.result.map_or("", |ty| ty.text());
    let arguments =
        String::from_iter((0..signature.params.len()).map(|at| format!("(local.get {at})")));
    // An export gives the address of a large result, whereas an import is told where to put it.
    let (callee_type, call) = match function.result.as_ref().filter(|_| signature.has_result_in_memory) {
        None => (format!("(param {params}) (result {result})"), format!("(call $callee {arguments})")),
        Some(ty) => (
            format!("(param {params} i32)"),
            format!(
                "(local.set $area (call $realloc (i32.const 0) (i32.const 0) (i32.const 8) (i32.const {})))
                (call $callee {arguments} (local.get $area)) (local.get $area)",
                most_bytes(ty)
            ),
        ),
    };
    let (mut drop_imports, mut drops) = (String::new(), String::new());
    for (at, _) in borrowed(function) {
        drop_imports += &format!(r#"(import "" "drop{at}" (func $drop{at} (param i32)))"#);
        drops += &format!("(call $drop{at} (local.get {at}))");
    }
    assemble(&format!(
        r#"(module
          (import "" "callee" (func $callee {callee_type}))
          (import "" "realloc" (func $realloc (param i32 i32 i32 i32) (result i32)))
          (import "" "clear" (func $clear))
          {drop_imports}
          (func (export "call") (param {params}) (result {result}) (local $area i32) {call} {drops})
          (func (export "after") (param {result}) (call $clear)))"#
    ))
}

/// At least the size of a value in memory, without what it points to.
fn most_bytes(ty: &ValueType) -> u32 {
    const LARGEST_SCALAR: u32 = 8;
    let ty = ty.structure();
    let parts = || ty.parts().into_iter().map(most_bytes);
    match ty {
        ValueType::Record(_) | ValueType::Tuple(_) => parts().fold(0, u32::saturating_add),
        ValueType::FixedList(item, length) => most_bytes(item).saturating_mul(*length),
        ValueType::Variant(_) | ValueType::Option(_) | ValueType::Result { .. } => {
            parts().max().unwrap_or(0).saturating_add(LARGEST_SCALAR)
        }
        _ => LARGEST_SCALAR,
    }
}
