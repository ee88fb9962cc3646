//! Source maps, version 3. For WebAssembly a map has one line, and a column of that line is a byte
//! offset in the module's file.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::Relocation;

/// The map that a manifest or an argument gives for a module. It is parsed only when it is merged.
pub(in crate::wasm) struct SourceMapFile {
    /// What messages call it.
    pub title: String,
    pub bytes: Vec<u8>,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
struct Json {
    version: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    source_root: Option<String>,
    sources: Vec<Option<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sources_content: Option<Vec<Option<String>>>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    ignore_list: BTreeSet<usize>,
    #[serde(default)]
    names: Vec<String>,
    mappings: String,
}

/// From `offset` up to the next segment, the code comes from `origin`, or from nowhere.
#[derive(Clone, Copy)]
struct Segment {
    offset: u64,
    origin: Option<Origin>,
}

#[derive(Clone, Copy)]
struct Origin {
    source: usize,
    line: u32,
    column: u32,
    name: Option<usize>,
}

/// The map of one instance. Its offsets are addresses in the result's code section.
struct InstanceMap {
    json: Json,
    segments: Vec<Segment>,
}

/// The source map of the result.
#[derive(Default)]
pub(in crate::wasm) struct SourceMap(Vec<InstanceMap>);

impl SourceMap {
    /// Adds all of an instance's map, or else says what is wrong with it.
    pub fn add(&mut self, file: &SourceMapFile, relocation: &Relocation) -> Result<(), String> {
        let text = file.bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&file.bytes);
        let json: Json = serde_json::from_slice(text).map_err(|error| error.to_string())?;
        if json.version != 3 {
            return Err(format!("its version is {}, and not 3", json.version));
        }
        let mut segments = decode(&json).ok_or("its `mappings` are malformed")?;
        segments.sort_by_key(|segment| segment.offset);
        let module_size = relocation.module.bytes.len() as u64;
        if segments.last().is_some_and(|last| last.offset > module_size) {
            return Err("it reaches past the end of the module, so it is of another one".into());
        }
        self.0.push(InstanceMap { segments: relocate(&segments, relocation), json });
        Ok(())
    }

    /// `code_start` is the offset of the contents of the result's code section.
    pub fn encode(self, code_start: usize) -> Vec<u8> {
        let roots: IndexSet<_> = self.0.iter().map(|map| map.json.source_root.clone()).collect();
        let shared_root = roots.first().filter(|_| roots.len() == 1).cloned();
        let (mut sources, mut names) = (IndexSet::new(), IndexSet::new());
        let (mut segments, mut ignore_list) = (Vec::new(), BTreeSet::new());
        for InstanceMap { json, segments: own } in self.0 {
            let root = json.source_root.filter(|_| shared_root.is_none());
            let mut contents = json.sources_content.into_iter().flatten();
            let source_indices = Vec::from_iter(json.sources.into_iter().map(|path| {
                let path = path.map(|path| below_root(root.as_deref(), path));
                sources.insert_full((path, contents.next().flatten())).0
            }));
            let name_indices =
                Vec::from_iter(json.names.into_iter().map(|name| names.insert_full(name).0));
            ignore_list.extend(json.ignore_list.iter().filter_map(|&old| source_indices.get(old)));
            segments.extend(own.into_iter().map(|segment| Segment {
                offset: code_start as u64 + segment.offset,
                origin: segment.origin.map(|origin| Origin {
                    source: source_indices[origin.source],
                    name: origin.name.map(|name| name_indices[name]),
                    ..origin
                }),
            }));
        }
        // One instance's code may end where another's starts. The end must come first.
        segments.sort_by_key(|segment| (segment.offset, segment.origin.is_some()));
        let (sources, contents): (Vec<_>, Vec<_>) = sources.into_iter().unzip();
        let json = Json {
            version: 3,
            source_root: shared_root.flatten(),
            sources,
            sources_content: contents.iter().any(Option::is_some).then_some(contents),
            ignore_list,
            names: names.into_iter().collect(),
            mappings: encode(&segments),
        };
        serde_json::to_vec(&json).expect("a map holds only text and numbers")
    }
}

fn below_root(root: Option<&str>, path: String) -> String {
    match root {
        None | Some("") => path,
        Some(root) => format!("{}/{path}", root.strip_suffix('/').unwrap_or(root)),
    }
}

/// The segments of the kept functions, by their new addresses. Each function gets the origin that
/// held at its start, and none holds past its end.
fn relocate(segments: &[Segment], relocation: &Relocation) -> Vec<Segment> {
    let code_start = relocation.module.parts.code_section.start as u64;
    let mut moved: Vec<Segment> = Vec::new();
    let mut push = |segment: Segment| {
        // Of two segments at one offset, the later counts.
        moved.pop_if(|last| last.offset == segment.offset);
        if segment.origin.is_some() || moved.last().is_some_and(|last| last.origin.is_some()) {
            moved.push(segment);
        }
    };
    for function in &relocation.functions {
        let count_before =
            |address| segments.partition_point(|it| it.offset < code_start + address);
        let (first, end) = (count_before(function.old.start), count_before(function.old.end));
        let inherited = segments[..first].last().and_then(|segment| segment.origin);
        push(Segment { offset: function.new.start, origin: inherited });
        for segment in &segments[first..end] {
            push(Segment { offset: function.address(segment.offset - code_start), ..*segment });
        }
        push(Segment { offset: function.new.end, origin: None });
    }
    moved
}

/// A segment has one, four or five numbers. Each is a difference from the last in its position.
fn decode(json: &Json) -> Option<Vec<Segment>> {
    let (mut segments, mut values) = (Vec::new(), [0_u32; 5]);
    for text in json.mappings.trim_end_matches(';').split(',').filter(|text| !text.is_empty()) {
        let (mut digits, mut count) = (text.bytes(), 0);
        while digits.len() > 0 {
            let value = values.get_mut(count)?;
            *value = u32::try_from(i64::from(*value) + read_number(&mut digits)?).ok()?;
            count += 1;
        }
        let [offset, source, line, column, name] = values;
        let (source, name) = (source as usize, (count == 5).then_some(name as usize));
        let is_in_bounds =
            source < json.sources.len() && name.is_none_or(|name| name < json.names.len());
        let origin = match count {
            1 => None,
            4 | 5 if is_in_bounds => Some(Origin { source, line, column, name }),
            _ => return None,
        };
        segments.push(Segment { offset: offset.into(), origin });
    }
    Some(segments)
}

fn encode(segments: &[Segment]) -> String {
    let (mut text, mut previous) = (String::new(), [0_i64; 5]);
    for (position, segment) in segments.iter().enumerate() {
        if segments.get(position + 1).is_some_and(|next| next.offset == segment.offset) {
            continue;
        }
        if !text.is_empty() {
            text.push(',');
        }
        let mut write = |field: usize, value: i64| {
            write_number(&mut text, value - std::mem::replace(&mut previous[field], value));
        };
        write(0, segment.offset as i64);
        if let Some(Origin { source, line, column, name }) = segment.origin {
            write(1, source as i64);
            write(2, line.into());
            write(3, column.into());
            if let Some(name) = name {
                write(4, name as i64);
            }
        }
    }
    text
}

// A number is in "Base64 VLQ": five bits to a digit, lowest first, with the sign in the lowest bit.
const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const HAS_MORE: u64 = 32;

fn read_number(digits: &mut impl Iterator<Item = u8>) -> Option<i64> {
    let mut bits = 0;
    for shift in (0..35).step_by(5) {
        let digit = memchr::memchr(digits.next()?, DIGITS)? as u64;
        bits |= (digit % HAS_MORE) << shift;
        if digit < HAS_MORE {
            let magnitude = (bits >> 1) as i64;
            return Some(if bits & 1 == 0 { magnitude } else { -magnitude });
        }
    }
    None
}

fn write_number(text: &mut String, number: i64) {
    let mut bits = number.unsigned_abs() << 1 | u64::from(number < 0);
    while bits >= HAS_MORE {
        text.push(DIGITS[(bits % HAS_MORE + HAS_MORE) as usize].into());
        bits /= HAS_MORE;
    }
    text.push(DIGITS[bits as usize].into());
}
