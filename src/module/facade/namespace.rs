//! The Bindery names of one module's worth of members, with no name used twice.
//!
//! Where two members would get one name, neither does, so that no code can mean the wrong one. Two
//! functions keep their names from WIT, which source writes in backquotes. Two types or constructors
//! are numbered, as `Error'1` and `Error'2`.

use indexmap::IndexMap;

use crate::diagnostic::{Name, listing};
use crate::module::spell_name;

#[derive(Clone, Debug)]
pub(crate) struct FacadeMember<T> {
    /// What it is called unless another member would be too.
    pub name: Name,
    pub wit_name: Name,
    pub meaning: T,
}

#[derive(Debug)]
pub(crate) struct Namespace<T> {
    pub members: IndexMap<Name, T>,
    pub unusable: Vec<UnusableName>,
}

/// A name that Bindery code may well write, and that means nothing.
#[derive(Clone, Debug)]
pub(crate) struct UnusableName {
    pub name: Name,
    pub advice: String,
    /// It would have several meanings, and not none.
    pub is_ambiguous: bool,
}

impl<T> Default for Namespace<T> {
    fn default() -> Self {
        Self { members: IndexMap::new(), unusable: vec![] }
    }
}

impl<T: PartialEq> Namespace<T> {
    pub fn of(members: impl IntoIterator<Item = FacadeMember<T>>) -> Self {
        let mut namespace = Self::default();
        namespace.add(members);
        namespace
    }

    /// Adds those whose names it does not have yet.
    pub fn add(&mut self, members: impl IntoIterator<Item = FacadeMember<T>>) {
        let mut by_name = IndexMap::<Name, Vec<FacadeMember<T>>>::new();
        for member in members.into_iter().filter(|member| !self.has(&member.name)) {
            let alike = by_name.entry(member.name.clone()).or_default();
            if alike.iter().all(|other| other.meaning != member.meaning) {
                alike.push(member);
            }
        }
        for (name, mut alike) in by_name {
            match alike.len() {
                1 => _ = self.members.insert(name, alike.remove(0).meaning),
                _ => self.add_apart(name, alike),
            }
        }
    }

    fn has(&self, name: &Name) -> bool {
        self.members.contains_key(name) || self.unusable.iter().any(|other| other.name == *name)
    }

    fn add_apart(&mut self, name: Name, mut alike: Vec<FacadeMember<T>>) {
        alike.sort_by(|a, b| a.wit_name.cmp(&b.wit_name));
        let can_keep_wit_names = !name.starts_with(char::is_uppercase)
            && alike.iter().all(|member| member.wit_name != name)
            && alike.windows(2).all(|pair| pair[0].wit_name != pair[1].wit_name);
        let wit_names = listing(alike.iter().map(|member| &member.wit_name));
        let mut spellings = Vec::new();
        for (number, member) in (1..).zip(alike) {
            let distinct = match can_keep_wit_names {
                true => member.wit_name,
                false => format!("{name}'{number}").into(),
            };
            spellings.push(spell_name(&distinct));
            self.members.insert(distinct, member.meaning);
        }
        let spellings = spellings.join(" or ");
        let advice = match can_keep_wit_names {
            true => format!("write the name as WIT has it, with the backquotes: {spellings}"),
            false => format!("WIT has {wit_names}; in that order, write {spellings}"),
        };
        self.unusable.push(UnusableName { name, advice, is_ambiguous: true });
    }
}
