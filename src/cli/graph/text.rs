//! The graph as an outline, as DOT and as JSON.

use std::collections::BTreeSet;

use serde_json::json;

use super::{DrawnModule, DrawnProvider, DrawnWire, Picture, briefly};
use crate::diagnostic::printable;
use crate::link::Reason;

/// Unless `shows_all`, one line stands for all the wires from a module to the pure standard library.
pub(super) fn outline(picture: &Picture, shows_all: bool) -> String {
    let is_folded = |module: &DrawnModule| !shows_all && is_plain_library(picture, module);
    let folded_provider = |wire: &DrawnWire| {
        let (provider, _) = wire.provider.output().filter(|_| wire.reason == Reason::Use)?;
        is_folded(&picture.modules[provider]).then_some(provider)
    };
    let mut lines = Vec::new();
    for module in picture.modules.iter().filter(|module| !is_folded(module)) {
        let marks = [
            module.is_main.then(|| "main".to_owned()),
            (!module.copies.is_empty()).then(|| format!("from {}", module.copies.join(" + "))),
            module.cycle.map(|_| "in a cycle".to_owned()),
            module.is_effect.then(|| "effect".to_owned()),
            (!module.effects.is_empty())
                .then(|| format!("reaches the effects of {}", module.effects.join(", "))),
        ];
        lines.push(
            marks
                .into_iter()
                .flatten()
                .fold(module.name.clone(), |line, mark| format!("{line} [{mark}]")),
        );
        let shown = module.wires.iter().filter(|wire| folded_provider(wire).is_none());
        lines.extend(shown.map(|wire| format!("  {} <- {}", wire.input, provider(picture, wire))));
        let folded: BTreeSet<usize> = module.wires.iter().filter_map(folded_provider).collect();
        if !folded.is_empty() && !module.is_standard {
            lines.push(format!("  uses {}", names(picture, &Vec::from_iter(folded)).join(", ")));
        }
    }
    lines.extend(
        picture.cycles.iter().map(|cycle| format!("cycle: {}", names(picture, cycle).join(", "))),
    );
    printable(&lines.join("\n")).into_owned()
}

/// Whether it is a pure standard module that no manifest has changed.
fn is_plain_library(picture: &Picture, module: &DrawnModule) -> bool {
    let stays_in_library = |wire: &DrawnWire| {
        wire.reason == Reason::Use
            && wire.provider.output().is_some_and(|(to, _)| picture.modules[to].is_standard)
    };
    module.is_standard
        && !(module.is_main || module.is_effect)
        && module.effects.is_empty()
        && module.copies.is_empty()
        && module.wires.iter().all(stays_in_library)
}

fn provider(picture: &Picture, wire: &DrawnWire) -> String {
    match &wire.provider {
        DrawnProvider::Output(module, output) => {
            format!("{}.{output}", picture.modules[*module].name)
        }
        DrawnProvider::Text(text) => text.clone(),
    }
}

fn names<'a>(picture: &'a Picture, modules: &[usize]) -> Vec<&'a str> {
    modules.iter().map(|&module| picture.modules[module].name.as_str()).collect()
}

pub(super) fn dot(picture: &Picture) -> String {
    let quote = |lines: &[String]| {
        let escape = |line: &String| {
            printable(line).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
        };
        format!(
            "\"{}\"",
            lines.iter().map(escape).collect::<Vec<_>>().join("\n").replace('\n', "\\n")
        )
    };
    let id = |module: usize| quote(std::slice::from_ref(&picture.modules[module].name));
    let mut lines =
        vec!["digraph program {".to_owned(), "  node [shape=box, style=rounded];".to_owned()];
    for (index, module) in picture.modules.iter().enumerate() {
        let effect = module.is_effect.then(|| "effect".to_owned());
        let label: Vec<_> =
            [module.name.clone()].into_iter().chain(effect).chain(module.details()).collect();
        let style = match () {
            () if module.is_effect => ", style=\"rounded,filled\", fillcolor=orange",
            () if !module.effects.is_empty() => ", color=orange",
            () => "",
        };
        let weight = if module.is_main { ", penwidth=2" } else { "" };
        lines.push(format!("  {} [label={}{style}{weight}];", id(index), quote(&label)));
    }
    for edge in picture.edges() {
        let style = if edge.is_in_cycle { ", color=red, tooltip=\"cycle\"" } else { "" };
        lines.push(format!(
            "  {} -> {} [label={}{style}];",
            id(edge.from),
            id(edge.to),
            quote(&briefly(edge.labels))
        ));
    }
    lines.join("\n") + "\n}"
}

pub(super) fn json(picture: &Picture) -> String {
    let modules = picture.modules.iter().map(|module| {
        json!({
            "name": module.name, "main": module.is_main, "from": module.copies,
            "effect": module.is_effect, "reaches": module.effects,
        })
    });
    let wires = picture
        .modules
        .iter()
        .flat_map(|module| module.wires.iter().map(move |wire| (module, wire)));
    let wires = wires.map(|(module, wire)| {
        let (provider, output) =
            wire.provider.output().map(|(index, output)| (&picture.modules[index].name, output)).unzip();
        json!({
            "module": module.name, "input": wire.input, "provider": provider, "output": output,
            "constant": wire.provider.text().filter(|_| wire.reason != Reason::Host), "reason": wire.reason.keyword(),
        })
    });
    let cycles: Vec<_> = picture.cycles.iter().map(|cycle| names(picture, cycle)).collect();
    format!(
        "{:#}",
        json!({ "modules": modules.collect::<Vec<_>>(), "wires": wires.collect::<Vec<_>>(), "cycles": cycles })
    )
}
