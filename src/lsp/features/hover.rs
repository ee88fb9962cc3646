//! Hover: what a name is, its documentation, and what fills it.

use serde_json::{Value, json};

use super::{DocumentRequest, wiring};
use crate::diagnostic::{Name, Span};
use crate::link::{InstanceId, Link, OutputId, Provider, Signature, SignatureEntry, describe};
use crate::lsp::names::{
    Examined, Meaning, Referent, Sort, at_cursor, constructor_type, declared_names, manifest_names,
};
use crate::module::{InputSort, OutputSort};
use crate::syntax::normalize;
use crate::syntax::tree::{Declaration, DeclarationKind};

/// A longer heading would push the documentation out of sight.
const MOST_LINES: usize = 30;

/// A line or a few of source, and the documentation of what it declares.
#[derive(Default)]
struct Heading {
    code: String,
    doc: String,
}

pub(super) fn hover(request: &DocumentRequest) -> Option<Value> {
    let cursor = request.cursor()?;
    let (analysis, link) = (cursor.analysis, &cursor.analysis.linked.link);
    let (span, meaning, own) = if analysis.is_manifest(cursor.file) {
        let (span, meaning) = at_cursor(manifest_names(analysis, cursor.file), cursor.offset)?;
        (span, meaning, None)
    } else {
        let file = Examined::new(analysis, cursor.file)?;
        let (span, referent) = at_cursor(file.occurrences(), cursor.offset)?;
        (
            span,
            file.meaning(&referent),
            heading_in_source(&file, cursor.positions.text(), span, &referent),
        )
    };
    let Heading { code, doc } = own.or_else(|| heading_in_link(link, &meaning))?;
    let doc = if doc.is_empty() { provider_doc(link, &meaning) } else { doc };
    let wires = wiring::explain(&analysis.linked, request.editor, &meaning.inputs);
    let format = request.editor.capabilities.hover_format;
    let sections = [format.code_block(&shortened(&code)), doc, wires];
    let sections: Vec<_> = sections.into_iter().filter(|section| !section.is_empty()).collect();
    Some(
        json!({ "contents": format.content(&sections.join("\n\n")), "range": cursor.positions.range(span) }),
    )
}

/// `None` for what only the linker can describe: a module, or another module's type.
fn heading_in_source(
    file: &Examined,
    text: &str,
    span: Span,
    referent: &Referent,
) -> Option<Heading> {
    let ty = match referent {
        Referent::Own(declared) => return own_heading(file, text, *declared),
        Referent::Module(_) | Referent::Member { sort: Sort::Type(_), .. } => return None,
        Referent::Member { sort: Sort::Value(index), .. } => {
            file.spell(&file.scope.values[*index as usize].ty)
        }
        Referent::Member { sort: Sort::Constructor(index), name, .. } => {
            file.spell(&constructor_type(&file.scope.types, *index, name)?)
        }
        Referent::Field(value) => file.spell_inferred(file.findings.type_of(*value)?, span),
        Referent::BuiltInType => {
            let code = format!("type {}", &text[span.range()]);
            return Some(Heading { code, doc: "Built into the language.".to_owned() });
        }
    };
    let code = match referent {
        Referent::Member { module, name, .. } => format!("{module}.{name} : {ty}"),
        _ => format!("{} : {ty}", &text[span.range()]),
    };
    Some(Heading { code, ..Heading::default() })
}

fn own_heading(file: &Examined, text: &str, span: Span) -> Option<Heading> {
    let declaration = file.declaration_around(span)?;
    let variable = || {
        let variable = file.findings.variables.iter().find(|variable| variable.span == span)?;
        Some(format!("{} : {}", variable.name, file.spell_inferred(&variable.ty, span)))
    };
    let is_top_level = declared_names(declaration).iter().any(|(name, _)| name.span == span);
    let code = match &declaration.kind {
        DeclarationKind::Datatype { .. } if !is_top_level => {
            let name = normalize(&text[span.range()]);
            let datatype = file.scope.unqualified.get(&name)?.constructor?.ty;
            format!(
                "{name} : {}",
                file.spell(&constructor_type(&file.scope.types, datatype, &name)?)
            )
        }
        _ if !is_top_level => return Some(Heading { code: variable()?, ..Heading::default() }),
        DeclarationKind::Let { .. } => format!("let {}", variable()?),
        DeclarationKind::Export { .. } => export_heading(file, text, declaration)?,
        _ => text[declaration.span.range()].to_owned(),
    };
    Some(Heading { code, doc: declaration.doc.clone() })
}

/// The declaration up to its name, and then its whole type in place of its parameters.
fn export_heading(file: &Examined, text: &str, declaration: &Declaration) -> Option<String> {
    let (name, variable) = declared_names(declaration).pop()?;
    let output = file.declared.outputs.iter().find(|output| output.span == name.span)?;
    let OutputSort::Value { ty, .. } = &output.sort else { return None };
    let head = declaration.span.to(variable.unwrap_or(name).span);
    Some(format!("{} : {}", &text[head.range()], file.spell(ty)))
}

fn heading_in_link(link: &Link, meaning: &Meaning) -> Option<Heading> {
    if let Some(module) = meaning.module {
        return Some(Heading { code: module_heading(link, module), ..Heading::default() });
    }
    if let Some((output, name)) = &meaning.output {
        let entry = SignatureEntry::of_output(link, *output, name);
        return Some(Heading { code: format!("export {}", entry.declaration()), doc: entry.doc });
    }
    let id = *meaning.inputs.first()?;
    let input = link.instances.input(id);
    let code = match &input.sort {
        InputSort::Foreign(ty) => format!("import {} : {ty}", input.name),
        InputSort::Type(_) => format!("import type {}", input.name),
        InputSort::Value(ty) | InputSort::Witness(ty) => {
            format!("import {} : {}", input.name, describe::spell(link, id.part, ty))
        }
    };
    Some(Heading { code, doc: input.doc.clone() })
}

/// A core module's export is shown at its Bindery type, if it has one.
fn as_used(link: &Link, output: OutputId, name: &Name) -> SignatureEntry {
    let in_bindery = describe::core_export(link, output, name);
    in_bindery.unwrap_or_else(|| SignatureEntry::of_output(link, output, name))
}

fn module_heading(link: &Link, module: InstanceId) -> String {
    let signature = Signature::of(link, module);
    // Leave out the inputs that come from a `use`: clients do not have to fill them.
    let inputs = signature.inputs.iter().filter(|input| !input.name.contains('.'));
    let inputs = inputs.map(|input| format!("\nimport {}", input.declaration()));
    let outputs = link.instances.get(module).outputs();
    let outputs =
        outputs.map(|(name, id)| format!("\nexport {}", as_used(link, id, name).declaration()));
    format!(
        "# module {}{}",
        link.instances.get(module).name,
        inputs.chain(outputs).collect::<String>()
    )
}

/// The documentation of the output that is named, or else of the first that fills it.
fn provider_doc(link: &Link, meaning: &Meaning) -> String {
    let wired = meaning.inputs.iter().filter_map(|&input| match link.wire(input)?.provider {
        Provider::Output(output, _) => Some(output),
        _ => None,
    });
    let outputs = meaning.output.iter().map(|(output, _)| *output).chain(wired);
    outputs
        .map(|output| &link.instances.output(output).doc)
        .find(|doc| !doc.is_empty())
        .cloned()
        .unwrap_or_default()
}

fn shortened(code: &str) -> String {
    let mut lines: Vec<_> = code.lines().map(str::to_owned).collect();
    if lines.len() > MOST_LINES {
        let omitted = lines.split_off(MOST_LINES - 1).len();
        lines.push(format!("# and {omitted} more lines"));
    }
    lines.join("\n")
}
