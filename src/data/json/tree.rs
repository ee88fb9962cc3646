//! Writing a value of `std/json`'s own type.

use super::{write_quoted, write_scalar};
use crate::data::{Fault, Shape, Store, View, check_length};
use crate::stack;

/// If `is_pretty`, each item and member gets a line of its own, indented by two spaces.
pub(in crate::data) fn write_tree<S: Store>(
    store: &S,
    tree: &S::Value,
    is_pretty: bool,
) -> Result<String, Fault> {
    let mut writer = TreeWriter { store, is_pretty, depth: 0, json: String::new() };
    writer.tree(tree).and_then(|()| check_length(writer.json.len()))?;
    Ok(writer.json)
}

struct TreeWriter<'a, S> {
    store: &'a S,
    is_pretty: bool,
    depth: usize,
    json: String,
}

impl<S: Store> TreeWriter<'_, S> {
    fn tree(&mut self, tree: &S::Value) -> Result<(), Fault> {
        match self.store.view(tree) {
            View::Data(Shape::Variant(_), []) => self.json.push_str("null"),
            View::Data(Shape::Variant(name), [field]) => match self.store.view(field) {
                view if write_scalar(&view, &mut self.json)? => {}
                _ if name == "Object" => self.enclose(['{', '}'], field, Self::member)?,
                _ => self.enclose(['[', ']'], field, Self::tree)?,
            },
            other => return Err(other.is_not("JSON")),
        }
        Ok(())
    }

    fn member(&mut self, member: &S::Value) -> Result<(), Fault> {
        match self.store.view(member) {
            View::Data(_, [key, value]) if let View::Str(key) = self.store.view(key) => {
                write_quoted(key, &mut self.json);
                self.json.push(':');
                self.json.extend(self.is_pretty.then_some(' '));
                self.tree(value)
            }
            other => Err(other.is_not("a key and a value")),
        }
    }

    fn enclose(
        &mut self,
        [open, close]: [char; 2],
        items: &S::Value,
        write_item: impl Fn(&mut Self, &S::Value) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (mut rest, mut is_empty) = (self.store.view(items), true);
        self.json.push(open);
        self.depth += 1;
        while let View::Data(Shape::Cons, [item, tail]) = rest {
            self.json.extend((!is_empty).then_some(','));
            self.start_line()?;
            stack::deep_in_data(|| write_item(self, item))?;
            (rest, is_empty) = (self.store.view(tail), false);
        }
        self.depth -= 1;
        if !is_empty {
            self.start_line()?;
        }
        self.json.push(close);
        rest.expect_list()
    }

    fn start_line(&mut self) -> Result<(), Fault> {
        if self.is_pretty {
            self.json.push('\n');
            self.json.extend(std::iter::repeat_n("  ", self.depth));
        }
        check_length(self.json.len())
    }
}
