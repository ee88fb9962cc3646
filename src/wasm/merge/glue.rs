//! The glue: one more module, through which every call between WebAssembly and its host goes.
//!
//! An engine is slow to enter and quick to call out of. So the host enters once, at `serve`, with a
//! *request*: the number of an export to call. After that call, `serve` asks the host's `resume` for
//! the next request, which is [`DONE`] when there is none. A *callback*, which is an import that the
//! host fills, is a trampoline that calls the host's `enter`. It then serves requests in the same
//! way until the host has its answer. So no frame of the host lies between two of WebAssembly's.
//!
//! Arguments and results pass through the glue's own memory, in cells of eight bytes.

use wasm_encoder::{
    BlockType, Catch, CodeSection, EntityType, ExportKind, ExportSection, Function,
    FunctionSection, ImportSection, InstructionSink, MemArg, MemArgTarget, MemorySection,
    MemoryType, Module, TypeSection, ValType,
};

use crate::wasm::{NumberType, NumericSignature, WasmModule};

pub(crate) const CELL_BYTES: usize = 8;
/// One page, which has room for the 1,000 parameters that a function may have.
pub(crate) const MEMORY_BYTES: usize = 1 << 16;
/// The request for no call.
pub(crate) const DONE: i32 = 0;

// The indices of its imports. The functions that it calls come after these.
const ENTER: u32 = 0;
const RESUME: u32 = 1;
pub(super) const HOST_IMPORTS: usize = 2;

// The positions of its exports.
pub(super) const SERVE: usize = 0;
pub(super) const MEMORY: usize = 1;
pub(super) const FIRST_CALLBACK: usize = 2;

/// In the order of [`NumberType`].
const VALUE_TYPES: [ValType; 4] = [ValType::I32, ValType::I64, ValType::F32, ValType::F64];

pub(super) struct Glue {
    /// The functions that the host may request.
    pub called: Vec<NumericSignature>,
    /// Each callback, with the number that it passes to `enter`.
    pub callbacks: Vec<(usize, NumericSignature)>,
    /// Whether any of the program's code can throw an exception.
    pub has_exceptions: bool,
}

/// The request for the function at this position of [`Glue::called`].
pub(super) fn request_for(position: usize) -> i32 {
    position as i32 + 1
}

impl Glue {
    pub fn module(&self) -> WasmModule {
        let mut types = TypeSection::new();
        let mut add_type = |params: &[NumberType], results: &[NumberType]| {
            let encode = |ty: &NumberType| VALUE_TYPES[*ty as usize];
            types.ty().function(params.iter().map(encode), results.iter().map(encode));
            types.len() - 1
        };
        let i32 = &[NumberType::I32];

        let mut imports = ImportSection::new();
        imports.import("", "enter", EntityType::Function(add_type(i32, i32)));
        imports.import("", "resume", EntityType::Function(add_type(&[], i32)));
        for NumericSignature { params, results } in &self.called {
            imports.import("", "", EntityType::Function(add_type(params, results)));
        }

        let (mut functions, mut code) = (FunctionSection::new(), CodeSection::new());
        let mut exports = ExportSection::new();
        exports.export("serve", ExportKind::Func, self.serve_index());
        exports.export("memory", ExportKind::Memory, 0);
        functions.function(add_type(i32, &[]));
        code.function(&self.serve());
        for (index, (number, signature)) in (self.serve_index() + 1..).zip(&self.callbacks) {
            exports.export(&number.to_string(), ExportKind::Func, index);
            functions.function(add_type(&signature.params, &signature.results));
            code.function(&self.callback(*number, signature));
        }

        let mut memories = MemorySection::new();
        memories.memory(MemoryType {
            minimum: 1,
            maximum: Some(1),
            memory64: false,
            shared: false,
            page_size_log2: None,
        });
        let mut module = Module::new();
        module.section(&types).section(&imports).section(&functions);
        module.section(&memories).section(&exports).section(&code);
        WasmModule::from_binary(module.finish(), "the glue").expect("the glue is valid")
    }

    fn serve_index(&self) -> u32 {
        (HOST_IMPORTS + self.called.len()) as u32
    }

    /// A loop around a `switch` on the request. Each case follows the end of one of the nested blocks.
    fn serve(&self) -> Function {
        const REQUEST: u32 = 0;
        let temporary = |ty: NumberType| REQUEST + 1 + ty as u32;
        let mut function = Function::new_with_locals_types(VALUE_TYPES);
        let mut code = function.instructions();
        let cases = self.called.len() as u32;

        code.loop_(BlockType::Empty);
        for _ in 0..=cases {
            code.block(BlockType::Empty);
        }
        code.local_get(REQUEST).i32_const(request_for(0)).i32_sub().br_table(0..cases, cases);
        for (case, NumericSignature { params, results }) in (0..).zip(&self.called) {
            code.end();
            load_cells(&mut code, params);
            code.call(HOST_IMPORTS as u32 + case);
            for (cell, &ty) in results.iter().enumerate().rev() {
                code.local_set(temporary(ty));
                store_cell(&mut code, cell, ty, temporary(ty));
            }
            let outermost_block = cases - case - 1;
            code.br(outermost_block);
        }
        code.end().call(RESUME).local_tee(REQUEST).br_if(0).end().end();
        function
    }

    fn callback(&self, number: usize, signature: &NumericSignature) -> Function {
        let request = signature.params.len() as u32;
        let mut function = Function::new_with_locals_types([ValType::I32]);
        let mut code = function.instructions();
        for (cell, &ty) in signature.params.iter().enumerate() {
            store_cell(&mut code, cell, ty, cell as u32);
        }
        code.i32_const(number as i32).call(ENTER).local_tee(request).if_(BlockType::Empty);
        if self.has_exceptions {
            // The host's unfinished call has no frame here. An exception that went on to this
            // callback's caller would skip that call unnoticed, so it becomes a trap.
            code.block(BlockType::Empty).try_table(BlockType::Empty, [Catch::All { label: 0 }]);
            code.local_get(request).call(self.serve_index()).br(2);
            code.end().end().unreachable();
        } else {
            code.local_get(request).call(self.serve_index());
        }
        code.end();
        load_cells(&mut code, &signature.results);
        code.end();
        function
    }
}

fn cell_address(cell: usize) -> MemArg {
    let offset = (cell * CELL_BYTES) as u64;
    MemArg { offset, align: 0, target: MemArgTarget::Memory(0), ordering: None }
}

/// Pushes the first cells on the operand stack.
fn load_cells(code: &mut InstructionSink, types: &[NumberType]) {
    for (cell, ty) in types.iter().enumerate() {
        code.i32_const(0);
        match ty {
            NumberType::I32 => code.i32_load(cell_address(cell)),
            NumberType::I64 => code.i64_load(cell_address(cell)),
            NumberType::F32 => code.f32_load(cell_address(cell)),
            NumberType::F64 => code.f64_load(cell_address(cell)),
        };
    }
}

fn store_cell(code: &mut InstructionSink, cell: usize, ty: NumberType, local: u32) {
    code.i32_const(0).local_get(local);
    match ty {
        NumberType::I32 => code.i32_store(cell_address(cell)),
        NumberType::I64 => code.i64_store(cell_address(cell)),
        NumberType::F32 => code.f32_store(cell_address(cell)),
        NumberType::F64 => code.f64_store(cell_address(cell)),
    };
}
