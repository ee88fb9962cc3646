//! The frame of every page, the front page, the wiring's page, and the data that scripts read.

use petgraph::Direction;
use serde_json::json;

use super::folder::SiteFiles;
use super::html::{code, escape, fragment, hyperlink, inline, summary};
use super::module_page::{ModulePage, badges};
use super::site::{DocModule, DocSite};
use crate::diagnostic::count;
use crate::link::SignatureEntry;
use crate::manifest::short_commit;
use crate::package::PackageId;

pub(super) fn all(site: &DocSite) -> SiteFiles {
    let project = site.package_title(PackageId::ROOT);
    let mut files = SiteFiles::from([
        ("index.html".into(), framed(site, project, "", &front_page(site))),
        (
            "wiring.html".into(),
            framed(site, &format!("Wiring · {project}"), "", include_str!("assets/wiring.html")),
        ),
        ("data.js".into(), data(site)),
    ]);
    for module in &site.modules {
        let (title, body) =
            (format!("{} · {project}", module.name), ModulePage { site, module }.body());
        files.insert(format!("modules/{}", module.page), framed(site, &title, "../", &body));
    }
    files
}

/// Wraps `body` in the common page frame. `top` is the relative path to the site's root.
fn framed(site: &DocSite, title: &str, top: &str, body: &str) -> String {
    let (title, project) = (escape(title), escape(site.package_title(PackageId::ROOT)));
    format!(
        include_str!("assets/frame.html"),
        title = title,
        project = project,
        top = top,
        body = body
    )
}

fn front_page(site: &DocSite) -> String {
    let mut html = String::from("<main>\n");
    for id in site.packages() {
        let (package, level) = (site.package(id), if id == PackageId::ROOT { "h1" } else { "h2" });
        let version = package
            .manifest
            .version
            .as_ref()
            .map(|version| format!(" <small>{}</small>", escape(version)));
        let (anchor, title) = (fragment(&package.prefix), escape(site.package_title(id)));
        html += &format!(
            "<{level} id=\"package:{anchor}\">{title}{}</{level}>\n",
            version.unwrap_or_default()
        );
        html.extend(
            package
                .manifest
                .description
                .iter()
                .map(|description| format!("<p class=\"lead\">{}</p>\n", escape(description))),
        );
        if let Some(origin) = &package.origin {
            let (url, commit) =
                (code(&without_password(&origin.url)), code(short_commit(&origin.commit)));
            html += &format!("<p class=\"quiet\">From {url}, at {commit}.</p>\n");
        }
        if id == PackageId::ROOT {
            html += "<p><a class=\"button\" href=\"wiring.html\">See the wiring</a></p>\n";
        }
        let rows: String =
            site.modules.iter().filter(|module| module.package == id).map(module_row).collect();
        html += &format!("<table class=\"modules\">\n{rows}</table>\n");
    }
    html + "</main>"
}

/// Removes the credentials from a URL, since the site may be published.
fn without_password(url: &str) -> String {
    let Some((scheme, rest)) = url.split_once("://") else { return url.to_owned() };
    let host = rest.split('/').next().and_then(|authority| authority.rfind('@'));
    format!("{scheme}://{}", &rest[host.map_or(0, |at| at + 1)..])
}

fn module_row(module: &DocModule) -> String {
    let outputs = &module.signature.outputs;
    let about = match summary(&module.doc) {
        doc if doc.is_empty() => {
            let names: Vec<_> = outputs.iter().take(6).map(|output| output.name.as_str()).collect();
            let more = outputs.len() - names.len();
            let more =
                if more > 0 { format!(" and {}", count(more, "other")) } else { String::new() };
            format!("<span class=\"quiet\">{}{more}</span>", escape(&names.join(", ")))
        }
        doc => inline(&doc),
    };
    let name = hyperlink(&format!("modules/{}", module.page), &code(module.name));
    format!("<tr><td>{name}{}</td><td>{about}</td></tr>\n", badges(module))
}

/// The script `data.js`, with one line for each module. `needs` holds indices into the same list.
fn data(site: &DocSite) -> String {
    let module = |module: &DocModule| {
        let entry = |kind: &str, item: &SignatureEntry| {
            let anchor = format!("{kind}:{}", fragment(&item.name));
            json!({ "name": item.name, "anchor": anchor, "declaration": item.declaration(), "doc": summary(&item.doc) })
        };
        let outputs = module.signature.outputs.iter().map(|output| entry("output", output));
        let inputs = module.signature.inputs.iter().filter(|input| {
            !input.name.contains('.')
                && module.signature.outputs.iter().all(|output| output.name != input.name)
        });
        let needs =
            site.neighbours(module.id, Direction::Outgoing).into_iter().map(|id| site.position(id));
        let kind = match module.package {
            _ if module.is_effect => "effect",
            _ if module.foreign_kind.is_some() => "wasm",
            PackageId::ROOT => "project",
            PackageId::STANDARD => "standard",
            _ => "dependency",
        };
        json!({
            "name": module.name,
            "page": format!("modules/{}", module.page),
            "doc": summary(&module.doc),
            "kind": kind,
            "isStandard": module.package == PackageId::STANDARD,
            "isMain": module.is_main,
            "isLeftOut": module.is_left_out,
            "effects": module.effects,
            "replacements": Vec::from_iter(site.replacements(module.id).map(|id| site.position(id))),
            "needs": Vec::from_iter(needs),
            "entries": Vec::from_iter(outputs.chain(inputs.map(|input| entry("input", input)))),
        })
    };
    // Escape `<`, so that a `</script>` in a doc comment is harmless if a tool inlines this script.
    let lines = site
        .modules
        .iter()
        .map(|documented| format!("{},\n", module(documented)).replace('<', "\\u003c"));
    format!("const MODULES = [\n{}];\n", String::from_iter(lines))
}
