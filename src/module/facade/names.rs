//! WIT's names in Bindery's spelling. They may come out alike, which `namespace.rs` deals with.

use crate::component::names::{FunctionName, without_version};
use crate::diagnostic::Name;

/// Makes up a name in WIT's style for the function that drops a resource.
pub(super) const DROP_PREFIX: &str = "[drop]";

/// For a function or a field: `get-item` is `get_item`, and `[method]file.read` is `file_read`.
pub(crate) fn value_name(wit_name: &str) -> Name {
    let (resource, name) = match FunctionName::parse(wit_name) {
        FunctionName::Constructor { resource } => (resource, "new"),
        FunctionName::Method { resource, name } | FunctionName::Static { resource, name } => {
            (resource, name)
        }
        FunctionName::Free(name) => match name.strip_prefix(DROP_PREFIX) {
            Some(resource) => (resource, "drop"),
            None => return snake_case(last_segment(name)).into(),
        },
    };
    format!("{}_{}", snake_case(resource), snake_case(name)).into()
}

/// `my-error` is `MyError`, and `HTTP-status` is `HttpStatus`.
pub(crate) fn type_name(wit_name: &str) -> Name {
    let mut name = String::new();
    for word in last_segment(wit_name).split('-') {
        let mut letters = word.chars();
        name.extend(letters.next().map(|first| first.to_ascii_uppercase()));
        name.extend(letters.map(|letter| letter.to_ascii_lowercase()));
    }
    name.into()
}

/// The case `not-found` of `my-error` is `MyErrorNotFound`.
pub(super) fn constructor_name(ty: &str, case: &str) -> Name {
    format!("{}{}", type_name(ty), type_name(case)).into()
}

/// The last part of the path in a `use` of an interface: `docs:kv/key-value@1.0.0` is `key_value`.
pub(crate) fn module_name(interface: &str) -> Name {
    snake_case(last_segment(interface)).into()
}

fn last_segment(name: &str) -> &str {
    without_version(name).rsplit(['/', ':']).next().unwrap_or(name)
}

fn snake_case(name: &str) -> String {
    name.to_ascii_lowercase().replace('-', "_")
}

#[test]
fn each_kind_of_name_has_its_spelling() {
    assert_eq!(value_name("get-URL"), "get_url");
    assert_eq!(value_name("[constructor]text-file"), "text_file_new");
    assert_eq!(value_name("[static]file.open-all"), "file_open_all");
    assert_eq!(value_name("[drop]file"), "file_drop");
    assert_eq!(type_name("HTTP-status"), "HttpStatus");
    assert_eq!(constructor_name("my-error", "not-found"), "MyErrorNotFound");
    assert_eq!(module_name("docs:kv/key-value@1.0.0"), "key_value");
}
