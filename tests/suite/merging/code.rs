//! A module's instructions by function and position, so that they can be found again after a merge.

use std::collections::HashMap;
use std::ops::Range;

use wasm_encoder::{NameMap, NameSection, Section};
use wasmparser::{KnownCustom, Name, Operator, Parser, Payload, TypeRef};

/// An address is an offset into the contents of the code section.
#[derive(Default)]
pub struct Code<'a> {
    pub section_start: u64,
    pub functions: Vec<Function>,
    pub function_names: HashMap<u32, &'a str>,
    pub global_names: HashMap<u32, &'a str>,
    pub custom_sections: HashMap<&'a str, &'a [u8]>,
    function_count: u32,
    global_count: u32,
}

pub struct Function {
    pub name: String,
    pub body: Range<u64>,
    /// A call that the merge has put before a `call_indirect` counts as its start.
    pub instructions: Vec<u64>,
}

impl<'a> Code<'a> {
    pub fn of(module: &'a [u8]) -> Self {
        let (mut code, mut bodies) = (Code::default(), Vec::new());
        for payload in Parser::new(0).parse_all(module) {
            match payload.unwrap() {
                Payload::ImportSection(imports) => {
                    for import in imports.into_imports().map(Result::unwrap) {
                        code.function_count += u32::from(matches!(import.ty, TypeRef::Func(_)));
                        code.global_count += u32::from(matches!(import.ty, TypeRef::Global(_)));
                    }
                }
                Payload::GlobalSection(globals) => code.global_count += globals.count(),
                Payload::CodeSectionStart { unchecked_range, .. } => {
                    code.section_start = unchecked_range.start;
                }
                Payload::CodeSectionEntry(body) => bodies.push(body),
                Payload::CustomSection(section) => {
                    code.custom_sections.insert(section.name(), section.data());
                    if let KnownCustom::Name(names) = section.as_known() {
                        names.for_each(|subsection| code.add_names(subsection.unwrap()));
                    }
                }
                _ => {}
            }
        }
        bodies.iter().for_each(|body| code.add_function(body));
        code
    }

    fn add_names(&mut self, subsection: Name<'a>) {
        let (known, names) = match subsection {
            Name::Function(names) => (&mut self.function_names, names),
            Name::Global(names) => (&mut self.global_names, names),
            _ => return,
        };
        known.extend(names.map(Result::unwrap).map(|naming| (naming.index, naming.name)));
    }

    fn add_function(&mut self, body: &wasmparser::FunctionBody) {
        let name_of = |index| self.function_names.get(&index).copied().unwrap_or_default();
        let (mut instructions, mut follows_generated_call) = (Vec::new(), false);
        for read in body.get_operators_reader().unwrap().into_iter_with_offsets() {
            let (operator, offset) = read.unwrap();
            if !(follows_generated_call && matches!(operator, Operator::CallIndirect { .. })) {
                instructions.push(offset - self.section_start);
            }
            follows_generated_call = matches!(
                operator,
                Operator::Call { function_index } if name_of(function_index).starts_with("bindery.")
            );
        }
        let body = body.range().start - self.section_start..body.range().end - self.section_start;
        let name = name_of(self.function_count).to_owned();
        self.functions.push(Function { name, body, instructions });
        self.function_count += 1;
    }

    /// The function that holds an address, and how many of its instructions start before that.
    pub fn position(&self, address: u64) -> Option<(&Function, usize)> {
        let after = self.functions.partition_point(|function| function.body.start <= address);
        let function = self.functions[..after].last().filter(|last| address <= last.body.end)?;
        Some((function, function.instructions.partition_point(|&start| start < address)))
    }
}

/// The module with a name of its own for each function and global: `f0`, `f1`, `g0` and so on.
pub fn with_distinct_names(module: &[u8]) -> Vec<u8> {
    let code = Code::of(module);
    let numbered = |prefix: &str, count: u32| {
        let mut names = NameMap::new();
        (0..count).for_each(|index| names.append(index, &format!("{prefix}{index}")));
        names
    };
    let mut section = NameSection::new();
    section.functions(&numbered("f", code.function_count));
    section.globals(&numbered("g", code.global_count));
    // LLVM wants one `name` section, and wants these two after it.
    let mut named = retain_custom_sections(module, |name| {
        !["name", "producers", "target_features"].contains(&name)
    });
    section.append_to(&mut named);
    named
}

pub fn retain_custom_sections(module: &[u8], is_kept: impl Fn(&str) -> bool) -> Vec<u8> {
    let (mut kept, mut start) = (module[..8].to_vec(), 8);
    for payload in Parser::new(0).parse_all(module).map(Result::unwrap) {
        let Some((_, contents)) = payload.as_section() else { continue };
        if !matches!(payload, Payload::CustomSection(section) if !is_kept(section.name())) {
            kept.extend(&module[start..contents.end as usize]);
        }
        start = contents.end as usize;
    }
    kept
}

/// Something that debug information says of one function.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fact {
    pub function: String,
    pub text: String,
}

/// Checks that the result says of each kept function exactly what its module said, and no more.
/// Each of `before` has the name of an instance. Gives how many facts were compared.
pub fn assert_same_facts(
    before: Vec<(&str, Vec<Fact>)>,
    mut after: Vec<Fact>,
    result: &Code,
) -> usize {
    let kept: std::collections::HashSet<_> = result.functions.iter().map(|it| &it.name).collect();
    let mut expected = Vec::new();
    for (instance, facts) in before {
        let renamed = facts
            .into_iter()
            .map(|fact| Fact { function: format!("{instance}.{}", fact.function), ..fact });
        let count = expected.len();
        expected.extend(renamed.filter(|fact| kept.contains(&fact.function)));
        assert!(expected.len() > count, "nothing is known of `{instance}`");
    }
    expected.sort();
    after.sort();
    for (expected, found) in expected.iter().zip(&after) {
        assert_eq!(expected, found);
    }
    assert_eq!(expected.len(), after.len());
    after.len()
}
