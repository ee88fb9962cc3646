//! What fills an input and by which rule. It is `bindery why` for one hover.

use indexmap::IndexMap;

use crate::diagnostic::{Place, listing};
use crate::link::{InputId, Provider};
use crate::lsp::editor::Editor;
use crate::pipeline::Linked;

/// A manifest can make thousands of copies.
const MOST_STORIES: usize = 12;

/// Takes an input in each copy of its module. Copies that are wired alike are told together.
pub(super) fn explain(linked: &Linked, editor: &Editor, inputs: &[InputId]) -> String {
    let linker = &linked.linker;
    // A module that is only there to be copied need not be filled.
    let is_template = |input: InputId| {
        linker.instance(linker.owner(input.part)).is_copied && linker.wire(input).is_none()
    };
    let has_others = !inputs.iter().all(|&input| is_template(input));
    let mut stories = IndexMap::<String, Vec<_>>::new();
    for &input in inputs.iter().filter(|&&input| !(has_others && is_template(input))) {
        let story = Teller { linked, editor }.story(input);
        stories.entry(story).or_default().push(linker.module_of(input.part));
    }
    let told = stories.iter().take(MOST_STORIES);
    let mut told: Vec<_> = told.map(|(story, it)| format!("In {}, {story}", listing(it))).collect();
    if stories.len() > MOST_STORIES {
        told.push(format!("It is wired in {} more ways.", stories.len() - MOST_STORIES));
    }
    told.join("\n\n")
}

struct Teller<'a> {
    linked: &'a Linked,
    editor: &'a Editor,
}

impl Teller<'_> {
    fn story(&self, input: InputId) -> String {
        let linker = &self.linked.linker;
        let wire = linker.wire(input);
        let mut story = match &wire {
            Some(wire) => format!("it is filled by {}:", linker.describe_provider(&wire.provider)),
            None => "nothing fills it.".to_owned(),
        };
        let mut step = |text: String, place: Option<Place>| {
            story += &format!("\n- {text}{}", place.map(|it| self.link(it)).unwrap_or_default());
        };
        for rename in &linker.port(input).renames {
            step(
                format!("`rename_inputs` turns `{}` into `{}`", rename.old, rename.new),
                Some(rename.place),
            );
        }
        let Some(wire) = wire else { return story };
        step(format!("wired by {}", wire.reason.describe()), wire.place);
        if let Provider::Output(output, name) = &wire.provider {
            for rename in linker.output_renames(*output, name).iter().rev() {
                step(
                    format!("`rename_outputs` made `{}` out of `{}`", rename.new, rename.old),
                    Some(rename.place),
                );
            }
            let (unit, name) = (&linker.unit(output.part).name, &linker.output(*output).name);
            step(format!("`{unit}` defines it as `{name}`"), linker.output_place(*output));
        }
        story
    }

    fn link(&self, place: Place) -> String {
        let sources = self.linked.sources();
        let source = sources.get(place.file);
        let line = source.line_of(place.span.start as usize) + 1;
        let Some(uri) = self.editor.uri(sources, place.file) else { return String::new() };
        let (title, target) = (format!("{}:{line}", source.name), format!("{uri}#L{line}"));
        format!(" ({})", self.editor.abilities.hover_format.link(&title, &target))
    }
}
