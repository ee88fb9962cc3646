//! The instances of the generated components: one of the system, and one of each stub.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use wasm_encoder::ComponentExportKind;

use super::Composer;
use crate::component::encode::kind_of;
use crate::component::stub::{self, Need, system};
use crate::component::{ComponentSupply, Definer, ImportId, Item, StubKind};

type Argument = (String, ComponentExportKind, u32);

#[derive(Default)]
pub(super) struct Stubs<'a> {
    /// The instance of the system, and the resources that it defines, in order.
    system: Option<(u32, IndexSet<Definer<'a>>)>,
    /// The nested components, by their bytes.
    components: FxHashMap<Vec<u8>, u32>,
    /// A stub has no state, so all that ask for the same one share an instance.
    instances: FxHashMap<(u32, Vec<u32>), u32>,
    /// The bytes of all the nested components.
    pub size: usize,
}

impl<'a> Composer<'a> {
    /// What fills the import.
    pub(super) fn stub(&mut self, id: ImportId, kind: StubKind, name: &'a str) -> u32 {
        let (composition, import) = (self.composition, self.composition.import(id));
        let definer = |resource| composition.definer(id.instance, resource);
        if let Item::Type(resource) = &import.item
            && resource.is_resource()
        {
            return self.resource(definer(resource));
        }
        let can_make = |resource| matches!(definer(resource), Definer::Stub(..));
        let generated = stub::generate(import, kind, name, &can_make);
        let arguments = generated.imports.into_iter().map(|(name, need)| match need {
            Need::Resource(resource) => {
                (name, ComponentExportKind::Type, self.resource(definer(resource)))
            }
            Need::Maker(resource) => {
                let maker = system::maker_name(self.system_position(definer(resource)));
                (
                    name,
                    ComponentExportKind::Func,
                    self.system_export(&maker, ComponentExportKind::Func),
                )
            }
            Need::Service(service) => (
                name,
                ComponentExportKind::Func,
                self.system_export(service.name(), ComponentExportKind::Func),
            ),
        });
        let arguments: Vec<Argument> = arguments.collect();
        let component =
            *(self.stubs.components.entry(generated.bytes)).or_insert_with_key(|bytes| {
                self.stubs.size += bytes.len();
                self.builder.component_raw(None, bytes)
            });
        let key = (component, arguments.iter().map(|&(_, _, index)| index).collect());
        let instance = *(self.stubs.instances.entry(key))
            .or_insert_with(|| self.builder.instantiate(None, component, arguments));
        match &import.item {
            Item::Interface(_) => instance,
            item => self.alias(instance, stub::LONE_EXPORT, kind_of(item)),
        }
    }

    pub(super) fn stub_resource(&mut self, definer: Definer<'a>) -> u32 {
        let name = system::resource_name(self.system_position(definer));
        self.system_export(&name, ComponentExportKind::Type)
    }

    fn system_position(&mut self, definer: Definer<'a>) -> usize {
        self.system().1.get_index_of(&definer).expect("the system defines each stub's resources")
    }

    fn system_export(&mut self, name: &str, kind: ComponentExportKind) -> u32 {
        let instance = self.system().0;
        self.alias(instance, name, kind)
    }

    fn system(&mut self) -> &(u32, IndexSet<Definer<'a>>) {
        let (composition, builder) = (self.composition, &mut self.builder);
        self.stubs.system.get_or_insert_with(|| {
            let is_stubbed =
                |&id: &ImportId| matches!(composition.supply(id), ComponentSupply::Stub(..));
            let mut resources = IndexSet::new();
            for id in composition.all_imports().filter(is_stubbed) {
                let own = composition.import(id).types().filter(|named| named.is_resource());
                let definers = own.map(|resource| composition.definer(id.instance, resource));
                resources.extend(definers.filter(|definer| matches!(definer, Definer::Stub(..))));
            }
            let bytes = system::generate(resources.len());
            self.stubs.size += bytes.len();
            let component = builder.component_raw(None, &bytes);
            (builder.instantiate(None, component, Vec::<Argument>::new()), resources)
        })
    }
}
