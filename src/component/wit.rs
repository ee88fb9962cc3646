//! Types as WIT text: on one line for messages, and as a whole document for `bindery interface`.

use std::fmt::{self, Display, Formatter};

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::names::{self, FunctionName};
use super::{Extern, FunctionType, Item, Member, NamedType, Primitive, TypeDefinition, ValueType};
use crate::diagnostic::{Name, abbreviate};

#[rustfmt::skip]
const KEYWORDS: [&str; 43] = [
    "as", "async", "bool", "borrow", "char", "constructor", "enum", "error-context", "export",
    "f32", "f64", "flags", "from", "func", "future", "import", "include", "interface", "list",
    "map", "option", "own", "package", "record", "resource", "result", "s16", "s32", "s64", "s8",
    "static", "stream", "string", "tuple", "type", "u16", "u32", "u64", "u8", "use", "variant",
    "with", "world",
];

/// WIT writes a name that is a keyword with a `%`.
fn identifier(name: &str) -> String {
    if KEYWORDS.contains(&name) { format!("%{name}") } else { name.to_owned() }
}

fn joined(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

pub(super) fn field(name: &str, ty: &ValueType) -> String {
    format!("{}: {ty}", identifier(name))
}

pub(super) fn case(name: &str, payload: Option<&ValueType>) -> String {
    payload.map_or_else(|| identifier(name), |ty| format!("{}({ty})", identifier(name)))
}

impl Display for Primitive {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Bool => "bool",
            Self::S8 => "s8",
            Self::U8 => "u8",
            Self::S16 => "s16",
            Self::U16 => "u16",
            Self::S32 => "s32",
            Self::U32 => "u32",
            Self::S64 => "s64",
            Self::U64 => "u64",
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::Char => "char",
            Self::String => "string",
            Self::ErrorContext => "error-context",
        })
    }
}

impl ValueType {
    /// For a type that WIT declares with braces, its keyword and what is between them.
    fn braced(&self) -> Option<(&'static str, Vec<String>)> {
        let labels = |labels: &[_]| labels.iter().map(|name: &Name| identifier(name)).collect();
        Some(match self {
            Self::Record(fields) => {
                ("record", fields.iter().map(|(name, ty)| field(name, ty)).collect())
            }
            Self::Variant(cases) => {
                ("variant", cases.iter().map(|(name, ty)| case(name, ty.as_ref())).collect())
            }
            Self::Enum(cases) => ("enum", labels(cases)),
            Self::Flags(flags) => ("flags", labels(flags)),
            _ => return None,
        })
    }

    /// Whether an import or an export can mention it only by a name.
    pub(super) fn needs_name(&self) -> bool {
        matches!(self, Self::Record(_) | Self::Variant(_) | Self::Enum(_) | Self::Flags(_))
    }
}

impl Display for ValueType {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Primitive(primitive) => primitive.fmt(out),
            Self::Named(named) | Self::Own(named) => out.write_str(&identifier(&named.name)),
            Self::Borrow(named) => write!(out, "borrow<{}>", identifier(&named.name)),
            Self::List(item) => write!(out, "list<{item}>"),
            Self::FixedList(item, length) => write!(out, "list<{item}, {length}>"),
            Self::Map(key, value) => write!(out, "map<{key}, {value}>"),
            Self::Tuple(items) => write!(out, "tuple<{}>", joined(items)),
            Self::Option(item) => write!(out, "option<{item}>"),
            Self::Result { ok: None, error: None } => out.write_str("result"),
            Self::Result { ok: None, error: Some(error) } => write!(out, "result<_, {error}>"),
            Self::Result { .. } => write!(out, "result<{}>", joined(self.parts())),
            Self::Future(None) => out.write_str("future"),
            Self::Future(Some(item)) => write!(out, "future<{item}>"),
            Self::Stream(None) => out.write_str("stream"),
            Self::Stream(Some(item)) => write!(out, "stream<{item}>"),
            Self::Record(_) | Self::Variant(_) | Self::Enum(_) | Self::Flags(_) => {
                let (keyword, entries) = self.braced().unwrap_or_default();
                write!(out, "{keyword} {{ {} }}", joined(entries))
            }
        }
    }
}

impl FunctionType {
    fn params_after(&self, skipped: usize) -> String {
        joined(self.params.iter().skip(skipped).map(|(name, ty)| field(name, ty)))
    }

    fn arrow(&self) -> String {
        self.result.as_ref().map(|ty| format!(" -> {ty}")).unwrap_or_default()
    }

    fn text_after(&self, skipped: usize) -> String {
        let keyword = if self.is_async { "async func" } else { "func" };
        format!("{keyword}({}){}", self.params_after(skipped), self.arrow())
    }

    /// As an interface or a resource declares it, without the `;`.
    pub(super) fn declaration(&self, name: &str) -> String {
        match FunctionName::parse(name) {
            FunctionName::Free(name) => format!("{}: {self}", identifier(name)),
            FunctionName::Method { name, .. } => {
                format!("{}: {}", identifier(name), self.text_after(1))
            }
            FunctionName::Static { name, .. } => format!("{}: static {self}", identifier(name)),
            FunctionName::Constructor { .. } => {
                let can_fail = !matches!(self.result, Some(ValueType::Own(_)));
                let arrow = if can_fail { self.arrow() } else { String::new() };
                format!("constructor({}){arrow}", self.params_after(0))
            }
        }
    }
}

impl Display for FunctionType {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(&self.text_after(0))
    }
}

impl NamedType {
    /// What it is, on one line, through any `use`.
    pub(super) fn declaration(&self) -> String {
        let name = identifier(&self.name);
        let Some(ty) = self.structure() else { return format!("resource {name}") };
        match ty.braced() {
            Some((keyword, entries)) => format!("{keyword} {name} {{ {} }}", joined(entries)),
            None => format!("type {name} = {ty}"),
        }
    }
}

impl Item {
    pub(super) fn declaration(&self, name: &str) -> String {
        match self {
            Self::Interface(_) => format!("{name}: interface"),
            Self::Function(function) => function.declaration(name),
            Self::Type(named) => named.declaration(),
        }
    }
}

impl Extern {
    /// What it is, to follow "is" in a message.
    pub fn phrase(&self) -> String {
        match self.item {
            Item::Interface(_) => "an interface".to_owned(),
            Item::Function(_) | Item::Type(_) => format!("`{}`", abbreviate(self.to_string())),
        }
    }
}

/// On one line.
impl Display for Extern {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match &self.item {
            Item::Interface(members) => {
                let lines = body(&self.name, members.iter());
                let lines: Vec<_> = lines.iter().map(|line| line.trim()).collect();
                write!(out, "interface {{ {} }}", lines.join(" "))
            }
            Item::Function(function) => function.fmt(out),
            Item::Type(named) => out.write_str(&named.declaration()),
        }
    }
}

/// Splits `docs:kv/store@1.0.0` into `docs:kv@1.0.0` and `store`.
fn package_and_interface(name: &str) -> Option<(String, &str)> {
    let plain = names::without_version(name);
    let (package, interface) = plain.split_once('/')?;
    Some((format!("{}{}", path(package), &name[plain.len()..]), interface))
}

/// A full name, with a `%` before each part that is a keyword.
fn path(name: &str) -> String {
    let plain = names::without_version(name);
    let parts = plain.split_inclusive([':', '/']).map(|part| {
        let word = part.trim_end_matches([':', '/']);
        identifier(word) + &part[word.len()..]
    });
    parts.collect::<String>() + &name[plain.len()..]
}

fn block(opening: String, lines: impl IntoIterator<Item = String>) -> Vec<String> {
    let indented = lines.into_iter().map(|line| format!("  {line}").trim_end().to_owned());
    [format!("{opening} {{")].into_iter().chain(indented).chain(["}".to_owned()]).collect()
}

/// The lines that declare the members of the interface or the world `owner`.
fn body<'a>(owner: &str, members: impl Iterator<Item = &'a Member> + Clone) -> Vec<String> {
    let mut functions = IndexMap::<Option<&str>, Vec<String>>::new();
    for Member { name, item } in members.clone() {
        if let Item::Function(function) = item {
            let resource = FunctionName::parse(name).resource();
            functions.entry(resource).or_default().push(function.declaration(name) + ";");
        }
    }
    let mut lines = implied_uses(owner, members.clone().map(|member| &member.item));
    for Member { name, item } in members {
        if let Item::Type(named) = item {
            lines.extend(type_lines(
                owner,
                name,
                named,
                functions.shift_remove(&Some(name.as_str())),
            ));
        }
    }
    lines.extend(functions.into_values().flatten());
    lines
}

/// A binary may mention another interface's type directly, where WIT needs a `use` first.
fn implied_uses<'a>(owner: &str, items: impl Iterator<Item = &'a Item>) -> Vec<String> {
    let (mut pending, mut known, mut lines) = (Vec::new(), FxHashSet::default(), Vec::new());
    for item in items {
        match item {
            Item::Function(function) => pending.extend(function.value_types()),
            Item::Type(named) => {
                known.insert(&named.name);
                if let TypeDefinition::Value(ty) = &named.definition {
                    pending.push(ty);
                }
            }
            Item::Interface(_) => {}
        }
    }
    while let Some(ty) = pending.pop() {
        pending.extend(ty.parts());
        if let ValueType::Named(named) | ValueType::Own(named) | ValueType::Borrow(named) = ty
            && let Some(source) = named.interface.as_ref().filter(|_| known.insert(&named.name))
        {
            lines.push(format!(
                "use {}.{{{}}};",
                path_from(owner, source),
                identifier(&named.name)
            ));
        }
    }
    lines
}

/// How the interface or world `owner` refers to the interface `source`.
fn path_from(owner: &str, source: &str) -> String {
    match (package_and_interface(source), package_and_interface(owner)) {
        (Some((theirs, short)), Some((ours, _))) if theirs == ours => identifier(short),
        _ => path(source),
    }
}

fn type_lines(
    owner: &str,
    name: &str,
    named: &NamedType,
    methods: Option<Vec<String>>,
) -> Vec<String> {
    let name = identifier(name);
    match (&named.definition, methods) {
        (_, Some(methods)) => block(format!("resource {name}"), methods),
        (TypeDefinition::Resource, None) => vec![format!("resource {name};")],
        (TypeDefinition::SameAs(earlier), None) => match &earlier.interface {
            Some(source) if earlier.declared_in != named.declared_in && source == owner => {
                type_lines(owner, &named.name, earlier, None)
            }
            Some(source) if earlier.declared_in != named.declared_in => {
                let source = path_from(owner, source);
                let used = identifier(&earlier.name);
                let renamed = if used == name { used } else { format!("{used} as {name}") };
                vec![format!("use {source}.{{{renamed}}};")]
            }
            _ => vec![format!("type {name} = {};", identifier(&earlier.name))],
        },
        (TypeDefinition::Value(ty), None) => match ty.braced() {
            Some((keyword, entries)) => {
                block(format!("{keyword} {name}"), entries.into_iter().map(|entry| entry + ","))
            }
            None => vec![format!("type {name} = {ty};")],
        },
    }
}

/// A world with these imports and exports, under these names, and then the packages of its interfaces.
pub(crate) fn document(
    world: &str,
    imports: &[(&str, &Extern)],
    exports: &[(&str, &Extern)],
) -> String {
    let mut packages = IndexMap::<String, IndexMap<&str, (&str, IndexMap<&str, &Member>)>>::new();
    let (mut world_types, mut lines) = (Vec::new(), Vec::new());
    let own_items: Vec<_> = imports.iter().chain(exports).map(|(_, item)| &item.item).collect();
    let imports = imports.iter().map(|item| ("import", item));
    for (keyword, &(name, item)) in imports.chain(exports.iter().map(|item| ("export", item))) {
        let full_name = item.implements.as_deref().unwrap_or(name);
        match (&item.item, package_and_interface(full_name)) {
            (Item::Interface(members), Some((package, short))) => {
                let label = item.implements.as_ref().map(|_| identifier(name) + ": ");
                let line = format!("{keyword} {}{};", label.unwrap_or_default(), path(full_name));
                // The parts of a sum may import one interface.
                if !lines.contains(&line) {
                    lines.push(line);
                }
                // An interface that is both imported and exported is declared once, with all its members.
                let interfaces = packages.entry(package).or_default();
                let (_, all) = interfaces.entry(short).or_insert((full_name, IndexMap::new()));
                members.iter().for_each(|member| _ = all.entry(&member.name).or_insert(member));
            }
            (Item::Interface(members), None) => {
                let opening = format!("{keyword} {}: interface", identifier(name));
                lines.extend(block(opening, body(name, members.iter())));
            }
            (Item::Function(function), _) if FunctionName::parse(name).resource().is_none() => {
                lines.push(format!("{keyword} {};", function.declaration(name)));
            }
            (item, _) => world_types.push(Member { name: name.into(), item: item.clone() }),
        }
    }
    let world = world.replace(|c: char| !c.is_ascii_alphanumeric(), "-").to_lowercase();
    let world = if names::is_valid(&world) { identifier(&world) } else { "root".to_owned() };
    let types = body("", world_types.iter());
    let mut uses = implied_uses("", own_items.into_iter());
    uses.retain(|line| !types.contains(line));
    let lines = uses.into_iter().chain(types).chain(lines);
    let mut sections =
        vec![vec!["package root:component;".to_owned()], block(format!("world {world}"), lines)];
    for (package, interfaces) in packages {
        let interfaces = interfaces.iter().flat_map(|(short, (name, members))| {
            block(format!("interface {}", identifier(short)), body(name, members.values().copied()))
        });
        sections.push(block(format!("package {package}"), interfaces));
    }
    sections.iter().map(|lines| lines.join("\n")).collect::<Vec<_>>().join("\n\n")
}
