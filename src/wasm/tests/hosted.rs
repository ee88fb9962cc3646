//! The glue changes nothing that a module computes.

use arbitrary::Unstructured;
use wasmtime::{Extern, Func, Instance, Module, Store, Val};

use super::engine::ENGINE;
use super::{read_back, seeds};
use crate::wasm::glue::CELL_BYTES;
use crate::wasm::{
    Hosted, HostedExport, KeptExports, MergedExport, NumberType, WasmAssembly, WasmInstance,
    merge_hosted,
};

fn generate(random: &mut fastrand::Rng) -> Vec<u8> {
    let config = wasm_smith::Config {
        canonicalize_nans: true,
        disallow_traps: true,
        exceptions_enabled: false,
        export_everything: true,
        gc_enabled: false,
        max_imports: 0,
        max_memories: 2,
        max_memory32_bytes: 1 << 20,
        memory64_enabled: false,
        min_funcs: 5,
        min_types: 3,
        min_uleb_size: random.u8(1..=5),
        memory_max_size_required: true,
        table_max_size_required: true,
        max_table_elements: 100,
        simd_enabled: false,
        relaxed_simd_enabled: false,
        threads_enabled: false,
        wide_arithmetic_enabled: false,
        ..wasm_smith::Config::default()
    };
    let mut entropy = vec![0; 12_000];
    random.fill(&mut entropy);
    let mut module = wasm_smith::Module::new(config, &mut Unstructured::new(&entropy)).unwrap();
    module.ensure_termination(1_000).unwrap();
    module.to_bytes()
}

fn value(ty: NumberType, bits: u64) -> Val {
    match ty {
        NumberType::I32 => Val::I32(bits as i32),
        NumberType::I64 => Val::I64(bits as i64),
        NumberType::F32 => Val::F32(bits as u32),
        NumberType::F64 => Val::F64(bits),
    }
}

#[test]
fn a_call_through_the_glue_gives_what_a_direct_one_does() {
    let mut compared = 0;
    for seed in seeds(150) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (module, mut store) = (read_back(&generate(random)), Store::new(&ENGINE, ()));
        let compile = |store: &Store<()>, bytes: &[u8]| Module::new(store.engine(), bytes);
        let plain =
            compile(&store, &module.bytes).and_then(|it| Instance::new(&mut store, &it, &[]));
        let Ok(plain) = plain else { continue };

        let exports = module.exports.iter().enumerate();
        let called =
            Vec::from_iter(exports.filter_map(|(at, it)| Some((at, it.ty.numeric_signature()?))));
        let export = |&(export, _): &_| MergedExport { name: String::new(), instance: 0, export };
        let assembly = WasmAssembly {
            instances: vec![WasmInstance { name: "m".into(), module: &module, supplies: vec![] }],
            roots: vec![0],
            exports: called.iter().map(export).collect(),
            ..WasmAssembly::default()
        };
        let hosted = merge_hosted(&assembly, &[], KeptExports::Used).unwrap();
        let compiled = compile(&store, &hosted.bytes).unwrap();
        let resume = vec![Extern::from(Func::wrap(&mut store, || 0)); hosted.imports.len()];
        let glued = Instance::new(&mut store, &compiled, &resume).unwrap();
        let [start, serve] =
            [Hosted::START, Hosted::SERVE].map(|name| glued.get_func(&mut store, name).unwrap());
        let glue_memory = glued.get_memory(&mut store, Hosted::GLUE_MEMORY).unwrap();
        start.call(&mut store, &[], &mut []).unwrap();

        for (access, (export, signature)) in hosted.exports.iter().zip(&called) {
            let &HostedExport::Function { request } = access else { panic!("seed {seed}") };
            let cells = Vec::from_iter(signature.params.iter().map(|_| random.u64(..)));
            let arguments =
                Vec::from_iter(signature.params.iter().zip(&cells).map(|(&ty, &it)| value(ty, it)));
            let mut expected = vec![Val::I32(0); signature.results.len()];
            let function = plain.get_func(&mut store, &module.exports[*export].name).unwrap();
            let direct = function.call(&mut store, &arguments, &mut expected);
            glue_memory
                .write(&mut store, 0, &Vec::from_iter(cells.iter().flat_map(|it| it.to_le_bytes())))
                .unwrap();
            let served = serve.call(&mut store, &[Val::I32(request)], &mut []);
            assert_eq!(served.is_ok(), direct.is_ok(), "seed {seed}");
            if served.is_err() {
                break;
            }
            let cells = glue_memory.data(&store).as_chunks::<CELL_BYTES>().0.iter();
            let results = signature
                .results
                .iter()
                .zip(cells)
                .map(|(&ty, it)| value(ty, u64::from_le_bytes(*it)));
            assert_eq!(
                format!("{:?}", Vec::from_iter(results)),
                format!("{expected:?}"),
                "seed {seed}"
            );
            compared += 1;
        }
    }
    assert!(compared > 100, "only {compared} calls were compared");
}
