//! An adapter as a component.
//!
//! It imports each type that needs a name, and then the functions that it calls. It exports what it
//! adapts, and then its buffer. On the engine's side the functions are always in an interface, under
//! the names that [`engine_name`] gives.

use wasm_encoder::{
    CanonicalOption, ComponentExportKind, ComponentTypeRef, ComponentValType, ExportKind,
    ModuleArg, PrimitiveValType,
};

use super::scopes::{ComponentScope, InterfaceScope, Need};
use super::{Direction, Forwarded, code, engine_name};
use crate::component::encode::TypeScope;
use crate::component::stub::assemble;
use crate::component::{Extern, FunctionType, Item};

struct Writer<'a> {
    scope: ComponentScope<'a>,
    /// Made for the first function that is adapted.
    buffer: Option<Buffer>,
}

/// Indices of core items.
#[derive(Clone, Copy)]
struct Buffer {
    instance: u32,
    memory: u32,
    realloc: u32,
    clear: u32,
}

/// Gives the bytes, and what each import is.
pub(super) fn adapter<'a>(
    adapted: &'a Extern,
    functions: &'a [Forwarded],
    direction: Direction,
) -> (Vec<u8>, Vec<Need<'a>>) {
    let mut writer = Writer { scope: ComponentScope::default(), buffer: None };
    writer.scope.imports_resources_as_declared = true;
    let callees = match direction {
        Direction::FromEngine => writer.import_from_component(adapted, functions),
        Direction::ToEngine => writer.import_from_engine(functions),
    };
    let forward = |(function, callee): (&'a Forwarded, u32)| match (&function.for_engine, direction)
    {
        (None, _) => callee,
        (Some(ty), Direction::FromEngine) => writer.forwarder(callee, ty, direction),
        (Some(_), Direction::ToEngine) => writer.forwarder(callee, function.original, direction),
    };
    let indices = Vec::from_iter(functions.iter().zip(callees).map(forward));
    match (direction, &adapted.item) {
        (Direction::FromEngine, _) => {
            let names = Vec::from_iter((0..indices.len()).map(engine_name));
            writer.export_functions("item", names.iter().map(|name| name.as_str()).zip(indices));
        }
        (Direction::ToEngine, Item::Interface(_)) => writer.export_interface(adapted, &indices),
        (Direction::ToEngine, _) => {
            writer.scope.builder.export("item", ComponentExportKind::Func, indices[0], None);
        }
    }
    writer.export_buffer();
    (writer.scope.builder.finish(), writer.scope.needs)
}

impl<'a> Writer<'a> {
    fn import_from_component(
        &mut self,
        export: &'a Extern,
        functions: &'a [Forwarded],
    ) -> Vec<u32> {
        if let Item::Function(function) = &export.item {
            let ty = self.scope.function(function);
            return vec![self.scope.import(ComponentTypeRef::Func(ty), Need::Functions)];
        }
        let mut interface = InterfaceScope::new(&mut self.scope);
        // A method's resource must have a name in the same interface.
        export
            .types()
            .filter(|named| named.is_resource())
            .for_each(|it| interface.add_resource(it));
        interface
            .import(functions.iter().map(|function| (function.name.clone(), function.original)))
    }

    fn import_from_engine(&mut self, functions: &'a [Forwarded]) -> Vec<u32> {
        let types = functions.iter().map(|it| it.for_engine.as_ref().unwrap_or(it.original));
        InterfaceScope::new(&mut self.scope).import((0..).map(engine_name).zip(types))
    }

    /// A function of the type `ty`, which calls `callee` with its own core arguments.
    fn forwarder(&mut self, callee: u32, ty: &'a FunctionType, direction: Direction) -> u32 {
        let Buffer { memory, realloc, clear, .. } = self.buffer();
        let mut options = vec![CanonicalOption::Memory(memory), CanonicalOption::Realloc(realloc)];
        let callee = self.scope.builder.lower_func(None, callee, options.iter().copied());
        let mut imports = vec![
            ("callee".to_owned(), callee),
            ("realloc".into(), realloc),
            ("clear".into(), clear),
        ];
        for (position, resource) in code::borrowed(ty) {
            let resource = self.scope.mention(resource);
            imports.push((format!("drop{position}"), self.scope.builder.resource_drop(resource)));
        }
        let (lifted_type, builder) = (self.scope.function(ty), &mut self.scope.builder);
        let imports = imports.iter().map(|(name, index)| (name.as_str(), ExportKind::Func, *index));
        let imports = ModuleArg::Instance(builder.core_instantiate_exports(None, imports));
        let module = builder.core_module_raw(None, &code::forwarder(ty));
        let instance = builder.core_instantiate(None, module, [("", imports)]);
        let call = builder.core_alias_export(None, instance, "call", ExportKind::Func);
        // The engine reads a result's bytes after the call, and clears the buffer itself.
        if direction == Direction::ToEngine {
            let after = builder.core_alias_export(None, instance, "after", ExportKind::Func);
            options.push(CanonicalOption::PostReturn(after));
        }
        builder.lift_func(None, call, lifted_type, options)
    }

    fn buffer(&mut self) -> Buffer {
        let builder = &mut self.scope.builder;
        *self.buffer.get_or_insert_with(|| {
            let module = builder.core_module_raw(None, &assemble(include_str!("buffer.wat")));
            let instance = builder.core_instantiate(None, module, Vec::<(&str, ModuleArg)>::new());
            let mut export = |name, kind| builder.core_alias_export(None, instance, name, kind);
            Buffer {
                instance,
                memory: export("memory", ExportKind::Memory),
                realloc: export("realloc", ExportKind::Func),
                clear: export("clear", ExportKind::Func),
            }
        })
    }

    fn export_buffer(&mut self) {
        let Some(Buffer { instance, memory, realloc, .. }) = self.buffer else { return };
        let builder = &mut self.scope.builder;
        let (bytes, encoder) = builder.type_defined(None);
        encoder.list(PrimitiveValType::U8);
        let (bytes, number) = (ComponentValType::Type(bytes), PrimitiveValType::U32.into());
        let functions = [
            ("put", &[("bytes", bytes)][..], Some(number)),
            ("get", &[("address", number), ("length", number)], Some(bytes)),
            ("clear", &[], None),
        ];
        let lifted = functions.map(|(name, params, result)| {
            let (ty, mut encoder) = builder.type_function(None);
            encoder.params(params.iter().copied()).result(result);
            let core = builder.core_alias_export(None, instance, name, ExportKind::Func);
            let options = [CanonicalOption::Memory(memory), CanonicalOption::Realloc(realloc)];
            (name, builder.lift_func(None, core, ty, options))
        });
        self.export_functions("buffer", lifted.into_iter());
    }

    fn export_functions<'n>(
        &mut self,
        name: &str,
        functions: impl Iterator<Item = (&'n str, u32)>,
    ) {
        let members =
            Vec::from_iter(functions.map(|(name, at)| (name, ComponentExportKind::Func, at)));
        let instance = self.scope.builder.instantiate_exports(None, members);
        self.scope.builder.export(name, ComponentExportKind::Instance, instance, None);
    }

    /// Exports the functions under their own names, with the interface's types. Only a component can
    /// give a resource the name that its methods need, so this nests one that does nothing else.
    fn export_interface(&mut self, interface: &'a Extern, functions: &[u32]) {
        let mut inner = ComponentScope::default();
        let imported = Vec::from_iter(interface.functions().map(|(_, function)| {
            let ty = inner.function(function);
            inner.import(ComponentTypeRef::Func(ty), Need::Functions)
        }));
        interface.types().for_each(|named| inner.export_type(named));
        for ((name, function), index) in interface.functions().zip(imported) {
            let ty = ComponentTypeRef::Func(inner.function(function));
            inner.builder.export(name.as_str(), ComponentExportKind::Func, index, Some(ty));
        }
        let mut functions = functions.iter().copied();
        let arguments = Vec::from_iter(inner.needs.iter().enumerate().map(|(position, need)| {
            let (kind, index) = match need {
                Need::Functions => {
                    (ComponentExportKind::Func, functions.next().unwrap_or_default())
                }
                Need::Type(named) => (ComponentExportKind::Type, self.scope.mention(named)),
            };
            (Need::import_name(position), kind, index)
        }));
        let builder = &mut self.scope.builder;
        let component = builder.component_raw(None, &inner.builder.finish());
        let instance = builder.instantiate(None, component, arguments);
        builder.export("item", ComponentExportKind::Instance, instance, None);
    }
}
