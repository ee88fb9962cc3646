//! The body of the fuzz target for reading and merging.

use wasmparser::Validator;

use super::{
    ExternType, HostImport, MergeError, MergedExport, Number, Stub, WasmAssembly, WasmInstance,
    WasmModule, WasmSupply, limits, merge,
};
use crate::diagnostic::FileId;

/// Reads the input as modules, wires two instances of each, and merges them. A binary module starts
/// at each `\0asm`, and a text at each `(module`. It panics if the result is invalid.
pub(crate) fn read_and_merge(input: &[u8]) {
    let is_start =
        |&at: &usize| [&b"\0asm"[..], b"(module"].iter().any(|it| input[at..].starts_with(it));
    let starts = (1..input.len()).filter(is_start).take(3);
    let bounds: Vec<usize> = [0].into_iter().chain(starts).chain([input.len()]).collect();
    let read = |bytes: &[u8]| match std::str::from_utf8(bytes) {
        Ok(text) if !text.starts_with('\0') => {
            WasmModule::from_text(text, FileId::DETACHED, "a.wat")
        }
        _ => WasmModule::from_binary(bytes.to_vec(), "a.wasm"),
    };
    let modules: Vec<_> =
        bounds.windows(2).filter_map(|at| read(&input[at[0]..at[1]]).ok()).collect();
    let seed =
        input.iter().fold(0, |seed: u64, &byte| seed.wrapping_mul(31).wrapping_add(byte.into()));
    let instances: Vec<&WasmModule> = modules.iter().chain(&modules).collect();
    let assembly = wire_at_random(&instances, &mut fastrand::Rng::with_seed(seed));
    match merge(&assembly) {
        Ok(merged) => {
            let mut validator = Validator::new_with_features(limits::FEATURES);
            validator.validate_all(&merged.bytes).expect("the result is valid");
            WasmModule::from_binary(merged.bytes, "merged.wasm").expect("the result can be read");
        }
        Err(error @ (MergeError::Rejected(_) | MergeError::Misfit { .. })) => panic!("{error:?}"),
        Err(error) => assert!(error.diagnostic(&assembly).is_error()),
    }
}

/// Fills each import with something that fits, in cycles too, and keeps some of the exports.
pub(super) fn wire_at_random<'a>(
    modules: &[&'a WasmModule],
    random: &mut fastrand::Rng,
) -> WasmAssembly<'a> {
    let mut assembly = WasmAssembly {
        roots: (0..modules.len()).collect(),
        numbers: vec![Number::Integer(1)],
        keep_names: random.bool(),
        ..WasmAssembly::default()
    };
    let exports = modules.iter().enumerate().flat_map(|(instance, module)| {
        module.exports.iter().enumerate().map(move |(export, it)| (instance, export, it))
    });
    let exports: Vec<_> = exports.take(500).collect();
    for (at, module) in modules.iter().enumerate() {
        let mut supplies = Vec::new();
        for import in &module.imports {
            let fitting = exports.iter().filter(|(.., export)| export.ty.fits(&import.ty).is_ok());
            // A stub or a number behind a re-export is generated at the type of each import, so a
            // re-export is chosen only if the types are equal.
            let fitting = fitting.filter(|(.., it)| it.reexports.is_none() || it.ty == import.ty);
            let fitting: Vec<_> = fitting.collect();
            supplies.push(match random.choice(fitting).filter(|_| random.u8(..5) > 0) {
                Some(&(instance, export, _)) => WasmSupply::Export { instance, export },
                None => filler(&import.ty, random).unwrap_or_else(|| {
                    let (module, name) = (import.module.clone(), import.name.clone());
                    assembly.host_imports.push(HostImport { module, name, ty: import.ty.clone() });
                    WasmSupply::Host(assembly.host_imports.len() - 1)
                }),
            });
        }
        assembly.instances.push(WasmInstance { name: format!("m{at}"), module, supplies });
    }
    for (instance, export, it) in exports.into_iter().filter(|_| random.u8(..3) > 0) {
        let is_free = assembly.exports.iter().all(|other| other.name != it.name);
        let name = if is_free { it.name.clone() } else { format!("\u{10ffff}{instance}.{export}") };
        assembly.exports.push(MergedExport { name, instance, export });
    }
    assembly
}

/// Half of the time, a stub or a number, if the type takes one.
fn filler(ty: &ExternType, random: &mut fastrand::Rng) -> Option<WasmSupply> {
    let stub = if random.bool() { Stub::Trap } else { Stub::Returns(Number::Integer(1)) };
    let stub = ty.takes_stub(&stub).is_ok().then_some(WasmSupply::Stub(stub));
    let number = ty.takes_number(&Number::Integer(1)).is_ok().then_some(WasmSupply::Number(0));
    stub.or(number).filter(|_| random.bool())
}
