//! Users' text as HTML. Every name, type, doc and constant goes through [`escape`], so that it
//! stays text whatever it holds.

use crate::diagnostic::printable;

/// Safe in an element, and in a quoted attribute.
pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in printable(text).chars() {
        match c {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\'' => escaped += "&#39;",
            _ => escaped.push(c),
        }
    }
    escaped
}

pub(super) fn code(text: &str) -> String {
    format!("<code>{}</code>", escape(text))
}

/// `inner` is HTML already.
pub(super) fn hyperlink(target: &str, inner: &str) -> String {
    format!("<a href=\"{}\">{inner}</a>", escape(target))
}

/// Encodes a name as an HTML id or URL fragment that needs no quoting. Different names give
/// different results.
pub(super) fn fragment(name: &str) -> String {
    let spell = |byte: u8| match byte {
        b'_' | b'.' | b'/' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("-{byte:02x}"),
    };
    name.bytes().map(spell).collect()
}

/// The file name of a module's page. Different modules get different names, even on a file system
/// that ignores case.
pub(super) fn page_name(module: &str) -> String {
    const LONGEST: usize = 100;
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_' || c == '/';
    let plain = module.to_lowercase().replace(|c| !is_plain(c), "_").replace('/', ".");
    match module.chars().all(is_plain) && plain.len() <= LONGEST {
        true => format!("{plain}.html"),
        false => format!(
            "{plain:.LONGEST$}-{:.12}.html",
            blake3::hash(module.as_bytes()).to_hex().as_str()
        ),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum DocBlock {
    Gap,
    Paragraph,
    Item,
    Code,
}

/// Docs have paragraphs, `code`, items that start with `- `, and indented or fenced blocks of code.
pub(super) fn prose(doc: &str) -> String {
    let (mut blocks, mut is_fenced) = (Vec::<(DocBlock, Vec<&str>)>::new(), false);
    for line in doc.lines() {
        let last = blocks.last().map_or(DocBlock::Gap, |block| block.0);
        let is_fence = line.starts_with("```");
        is_fenced ^= is_fence;
        let (kind, text, starts_block) = match line {
            _ if is_fence => (DocBlock::Gap, "", true),
            _ if is_fenced => (DocBlock::Code, line, false),
            "" => (DocBlock::Gap, "", false),
            _ if let Some(item) = line.strip_prefix("- ") => (DocBlock::Item, item, true),
            _ if last == DocBlock::Item => (DocBlock::Item, line, false),
            _ if let Some(code) = line.strip_prefix("    ") => (DocBlock::Code, code, false),
            _ => (DocBlock::Paragraph, line, false),
        };
        match blocks.last_mut().filter(|_| kind == last && !starts_block) {
            Some((_, lines)) => lines.push(text),
            None => blocks.push((kind, vec![text])),
        }
    }
    let render = |run: &[(DocBlock, Vec<&str>)]| {
        let texts = run.iter().map(|(_, lines)| lines.join("\n"));
        match run[0].0 {
            DocBlock::Gap => String::new(),
            DocBlock::Paragraph => {
                texts.map(|text| format!("<p>{}</p>\n", inline(&text))).collect()
            }
            DocBlock::Code => texts.map(|text| format!("<pre>{}</pre>\n", code(&text))).collect(),
            DocBlock::Item => format!(
                "<ul>{}</ul>\n",
                String::from_iter(texts.map(|text| format!("<li>{}</li>", inline(&text))))
            ),
        }
    };
    blocks.chunk_by(|a, b| a.0 == b.0).map(render).collect()
}

/// Text with `code` in it. A backquote without a partner is kept.
pub(super) fn inline(mut text: &str) -> String {
    let mut html = String::new();
    while let Some((before, (inner, after))) =
        text.split_once('`').and_then(|(a, b)| Some((a, b.split_once('`')?)))
    {
        html += &(escape(before) + &code(inner));
        text = after;
    }
    html + &escape(text)
}

/// The first paragraph, on one line.
pub(super) fn summary(doc: &str) -> String {
    doc.lines().take_while(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn docs_have_paragraphs_lists_and_code_and_no_other_markup() {
        let doc = "One `<b>`\nand ` <i>.\n\n- a\n  b\n- c\n\n    x < y\n```\n- z\n```";
        let html = "<p>One <code>&lt;b&gt;</code>\nand ` &lt;i&gt;.</p>\n<ul><li>a\n  b</li><li>c</li></ul>\n\
                    <pre><code>x &lt; y</code></pre>\n<pre><code>- z</code></pre>\n";
        assert_eq!(prose(doc), html);
    }

    #[test]
    fn no_two_modules_share_a_page() {
        let long = "a".repeat(300);
        let names = ["a/b", "a_b", "a'b", "A/b", "é/b", "è/b", &long, &long[1..]];
        let pages: std::collections::BTreeSet<_> =
            names.iter().map(|name| page_name(name).to_lowercase()).collect();
        assert_eq!(pages.len(), names.len());
        assert!(pages.iter().all(|page| page.len() < 128 && !page.contains('/')));
    }
}
