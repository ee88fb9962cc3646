//! What each instance adds to the result.

use super::Merged;
use super::code::CodeLayout;
use super::pool::ItemOrigin;
use super::sections::ModuleWriter;
use crate::wasm::space::IndexSpace;

#[derive(Clone, Debug, Default)]
pub(crate) struct Contribution {
    pub instance_name: String,
    /// The bytes of its entries in the code section.
    pub code: usize,
    /// The bytes that its data segments hold.
    pub data: usize,
    /// What the result calls its functions. Empty unless every function is to be named.
    pub functions: Vec<String>,
}

impl ModuleWriter<'_, '_> {
    pub(super) fn count_contributions(&self, code: &CodeLayout, merged: &mut Merged) {
        for instance in &self.pool.assembly.instances {
            let instance_name = instance.name.clone();
            merged.contributions.push(Contribution { instance_name, ..Contribution::default() });
        }
        for function in &code.functions {
            let bytes = (function.extent.end - function.extent.start) as usize;
            match self.pool.origin(function.item) {
                ItemOrigin::Defined { instance, .. } => {
                    merged.contributions[instance].code += bytes
                }
                _ => merged.generated_code += bytes,
            }
        }
        for (_, origin) in self.kept(IndexSpace::Data) {
            if let ItemOrigin::Defined { instance, index } = origin {
                let segment = &self.pool.parts(instance).data[index as usize];
                merged.contributions[instance].data += segment.contents.len();
            }
        }
    }
}
