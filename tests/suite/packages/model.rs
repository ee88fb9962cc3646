//! The manual's rules for packages, as one question: what would this package see if it were the root?

use std::collections::BTreeSet;

use super::world::{Slot, World};

/// A package, and what it fills a slot with.
type Answers = BTreeSet<(usize, i64)>;

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Binding(i64),
    /// It is on the template of a copy that a lower package made.
    Fallback(i64),
}

impl World {
    /// What fills the slot, or the code of the error.
    pub fn filling(&self, module: usize, slot: Slot) -> Result<i64, &'static str> {
        match (&values(&self.seen_by(self.root(), module, slot))[..], slot) {
            (&[only], _) => Ok(only),
            ([], Slot::Sig) => Ok(0),
            ([], Slot::K) => Err("unresolved-input"),
            _ => Err("ambiguous-input"),
        }
    }

    fn seen_by(&self, id: usize, module: usize, slot: Slot) -> Answers {
        let (package, line) = (&self.packages[id], self.line(id, module, slot));
        if let Some(Line::Binding(value)) = line {
            return [(id, value)].into();
        }
        let all: Answers = package
            .dependencies
            .iter()
            .flat_map(|&dependency| self.seen_by(dependency, module, slot))
            .collect();
        let is_overruled = |lower: usize| all.iter().any(|&(upper, _)| self.is_above(upper, lower));
        let inherited: Answers =
            all.iter().copied().filter(|&(answerer, _)| !is_overruled(answerer)).collect();
        let is_asked = self.ancestry(module).any(|ancestor| self.modules[ancestor].package == id)
            || self.is_above(id, self.modules[module].package);
        if !is_asked || values(&inherited).len() == 1 {
            return inherited;
        }
        let fallback = if let Some(Line::Fallback(value)) = line { Some(value) } else { None };
        let by_name = package.conf.filter(|_| slot == Slot::K && inherited.is_empty());
        // An output is never the same provider as a number, or as another package's output.
        let by_name = by_name.map(|k| k + 100 * (id as i64 + 1));
        let own = fallback.or(package.project_lines.get(&slot).copied()).or(by_name);
        own.map_or(inherited, |value| [(id, value)].into())
    }

    /// The package's line for the module, or the one that came with it when it was copied.
    fn line(&self, id: usize, module: usize, slot: Slot) -> Option<Line> {
        let written = |id: usize| self.packages[id].module_lines.get(&(module, slot));
        if let Some(&value) = written(id) {
            return Some(Line::Binding(value));
        }
        let (maker, template) = (self.modules[module].package, self.modules[module].copy_of?);
        match self.line(id, template, slot)? {
            line if id == maker || self.is_above(maker, id) => Some(line),
            _ if !self.is_above(id, maker) => None,
            Line::Binding(value) if self.modules[template].package != maker => {
                Some(Line::Fallback(value))
            }
            Line::Binding(_)
                if (0..id).any(|lower| self.is_above(id, lower) && written(lower).is_some()) =>
            {
                None
            }
            line => Some(line),
        }
    }
}

fn values(answers: &Answers) -> Vec<i64> {
    BTreeSet::from_iter(answers.iter().map(|&(_, value)| value)).into_iter().collect()
}
