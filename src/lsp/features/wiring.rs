//! The part of a hover that says what fills an input and by which rule, as `bindery why` does.

use indexmap::IndexMap;

use crate::diagnostic::{Place, listing};
use crate::link::{InputId, describe};
use crate::lsp::editor::Editor;
use crate::pipeline::Linked;

/// A manifest can make thousands of copies.
const MOST_EXPLANATIONS: usize = 12;

/// Takes an input in each copy of its module. Copies that are wired alike share a paragraph.
pub(super) fn explain(linked: &Linked, editor: &Editor, inputs: &[InputId]) -> String {
    let (link, instances) = (&linked.link, &linked.link.instances);
    // A module that is only there to be copied need not be filled.
    let is_template = |input: InputId| {
        instances.get(instances.owner(input.part)).is_copied && link.wire(input).is_none()
    };
    let has_others = !inputs.iter().all(|&input| is_template(input));
    let mut modules_by_text = IndexMap::<String, Vec<_>>::new();
    for &input in inputs.iter().filter(|&&input| !(has_others && is_template(input))) {
        let text = explain_one(linked, editor, input);
        modules_by_text.entry(text).or_default().push(instances.module_of(input.part));
    }
    let shown = modules_by_text.iter().take(MOST_EXPLANATIONS);
    let mut paragraphs: Vec<_> =
        shown.map(|(text, modules)| format!("In {}, {text}", listing(modules))).collect();
    if modules_by_text.len() > MOST_EXPLANATIONS {
        paragraphs.push(format!(
            "It is wired in {} more ways.",
            modules_by_text.len() - MOST_EXPLANATIONS
        ));
    }
    paragraphs.join("\n\n")
}

fn explain_one(linked: &Linked, editor: &Editor, input: InputId) -> String {
    let (instances, wire) = (&linked.link.instances, linked.link.wire(input));
    let mut text = match &wire {
        Some(wire) => {
            format!("it is filled by {}:", describe::quoted_provider(instances, &wire.provider))
        }
        None => "nothing fills it.".to_owned(),
    };
    for step in describe::wiring_history(instances, input, wire.as_ref()) {
        text += &format!("\n- {step}");
        if let Some(hyperlink) = step.place().and_then(|place| hyperlink(linked, editor, place)) {
            text += &format!(" ({hyperlink})");
        }
    }
    text
}

fn hyperlink(linked: &Linked, editor: &Editor, place: Place) -> Option<String> {
    let source = linked.sources().get(place.file);
    let line = source.line_of(place.span.start as usize) + 1;
    let uri = editor.uri(linked.sources(), place.file)?;
    Some(
        editor
            .capabilities
            .hover_format
            .link(&format!("{}:{line}", source.name), &format!("{uri}#L{line}")),
    )
}
