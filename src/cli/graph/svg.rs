//! The graph as a picture. `layout-rs` places the boxes and routes the edges; the drawing is ours.
//!
//! Each edge's label is a box of its own on the way, so that no label can cover anything.

use std::collections::BTreeMap;
use std::fmt::Write;

use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, LineEndKind, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::{DrawnModule, Edge, Picture, briefly};
use crate::diagnostic::{Code, Diagnostic, printable};

/// The layout is cubic, and a larger picture could not be read anyway.
const MOST_MODULES: usize = 100;
const MOST_EDGES: usize = 300;
/// Past this many edges, the labels would hide the shape.
const MOST_LABELLED_EDGES: usize = 60;

const LINE_HEIGHT: f64 = 15.0;
const STYLE: &str = "text{font:11px ui-monospace,Menlo,Consolas,'DejaVu Sans Mono',monospace;text-anchor:middle;fill:#475569}\
.name{font-size:14px;font-weight:bold;fill:#0f172a}path{fill:none;stroke:#94a3b8;stroke-width:1.3}\
path.cycle{stroke:#dc2626}rect{stroke-width:1.3}.module{fill:#eff6ff;stroke:#2563eb}.copy{fill:#f0fdf4;stroke:#16a34a}\
.standard{fill:#f1f5f9;stroke:#94a3b8}.effect{fill:#fed7aa;stroke:#ea580c}.reaches{stroke:#ea580c}.main{stroke-width:3}";

pub(super) fn svg(picture: &Picture) -> Result<String, Box<Diagnostic>> {
    let (texts, edges) = contents(picture);
    if texts.len() > MOST_MODULES || edges.len() > MOST_EDGES {
        let message =
            format!("a picture holds at most {MOST_MODULES} modules and {MOST_EDGES} edges");
        let advice = "draw a part with `--main`, or lay out `--format dot` with Graphviz";
        return Err(Box::new(Diagnostic::new(Code::Limit, message).help(advice)));
    }
    let mut graph = VisualGraph::new(Orientation::TopToBottom);
    graph.dag.set_validate(false);
    let mut add_box = |lines: &[String], padding: f64| {
        let width = lines.iter().map(|line| text_width(line)).fold(0.0, f64::max);
        let size =
            Point::new(width + 2.0 * padding, lines.len() as f64 * LINE_HEIGHT + 1.5 * padding);
        let mut element = Element::create(
            ShapeKind::new_box(""),
            StyleAttr::simple(),
            Orientation::LeftToRight,
            size,
        );
        element.pos = layout::core::geometry::Position::new(
            Point::zero(),
            size,
            Point::zero(),
            Point::new(24.0, 26.0),
        );
        graph.add_node(element)
    };
    // A name is drawn a quarter larger than the other lines.
    let widened = |lines: &[String]| {
        [&[lines[0].clone() + &" ".repeat(lines[0].len() / 4 + 1)], &lines[1..]].concat()
    };
    let boxes: BTreeMap<_, _> =
        texts.iter().map(|(&at, lines)| (at, add_box(&widened(lines), 10.0))).collect();
    let is_labelled = edges.len() <= MOST_LABELLED_EDGES;
    let labels = edges.iter().map(|edge| is_labelled.then(|| briefly(edge.labels.clone())));
    let labels: Vec<_> =
        labels.map(|lines| lines.map(|lines| (add_box(&lines, 2.0), lines))).collect();
    for (edge, label) in edges.iter().zip(&labels) {
        let arrow = |end| Arrow {
            end,
            properties: edge.is_in_cycle.then(|| "cycle".to_owned()),
            ..Arrow::simple("")
        };
        let mut from = boxes[&edge.from];
        if let Some((label, _)) = label {
            graph.add_edge(arrow(LineEndKind::None), from, *label);
            from = *label;
        }
        graph.add_edge(arrow(LineEndKind::Arrow), from, boxes[&edge.to]);
    }

    let mut canvas = Canvas::default();
    graph.do_it(false, false, false, &mut canvas);
    for (&at, lines) in &texts {
        canvas.text_box(
            graph.pos(boxes[&at]).bbox(false),
            lines,
            Some(&classes_of(&picture.modules[at])),
        );
    }
    for (handle, lines) in labels.iter().flatten() {
        canvas.text_box(graph.pos(*handle).bbox(false), lines, None);
    }
    Ok(canvas.finish())
}

/// The lines in each module's box, and the edges between boxes. Nearly everything uses the pure
/// standard modules, so they get a line in their users' boxes instead of a box and many edges.
fn contents(picture: &Picture) -> (BTreeMap<usize, Vec<String>>, Vec<Edge>) {
    let is_drawn = |module: &DrawnModule| {
        !module.is_standard || module.is_main || module.is_effect || !module.effects.is_empty()
    };
    let from_drawn =
        picture.edges().into_iter().filter(|edge| is_drawn(&picture.modules[edge.from]));
    let (edges, folded): (Vec<_>, Vec<_>) =
        from_drawn.partition(|edge| is_drawn(&picture.modules[edge.to]));
    let lines = |(at, module): (usize, &DrawnModule)| {
        let used = folded.iter().filter(|edge| edge.from == at && !module.is_standard);
        let used: Vec<_> =
            used.map(|edge| picture.modules[edge.to].name.trim_start_matches("std/")).collect();
        let standard = used.chunks(4).map(|names| format!("std: {}", names.join(", ")));
        let heading =
            [module.name.clone()].into_iter().chain(module.is_effect.then(|| "effect".to_owned()));
        (at, heading.chain(module.details()).chain(standard).collect())
    };
    (
        picture
            .modules
            .iter()
            .enumerate()
            .filter(|(_, module)| is_drawn(module))
            .map(lines)
            .collect(),
        edges,
    )
}

fn classes_of(module: &DrawnModule) -> String {
    let kind = match () {
        () if module.is_effect => "effect",
        () if module.is_standard => "standard",
        () if module.copies.is_empty() => "module",
        () => "copy",
    };
    let reaches = if module.effects.is_empty() { "" } else { " reaches" };
    format!("{kind}{reaches}{}", if module.is_main { " main" } else { "" })
}

/// Generous for wide scripts, since the font is the viewer's.
fn text_width(line: &str) -> f64 {
    line.chars().map(|c| if c < '\u{1100}' { 6.7 } else { 12.0 }).sum()
}

#[derive(Default)]
struct Canvas {
    drawing: String,
    width: f64,
    height: f64,
}

impl Canvas {
    fn cover(&mut self, point: Point) {
        (self.width, self.height) = (self.width.max(point.x), self.height.max(point.y));
    }

    fn text_box(
        &mut self,
        (corner, opposite): (Point, Point),
        lines: &[String],
        classes: Option<&str>,
    ) {
        self.cover(opposite);
        let (x, y, width, height) =
            (corner.x, corner.y, opposite.x - corner.x, opposite.y - corner.y);
        if let Some(classes) = classes {
            let size = format!(r#"x="{x:.0}" y="{y:.0}" width="{width:.0}" height="{height:.0}""#);
            _ = writeln!(self.drawing, r#"<rect class="{classes}" {size} rx="6"/>"#);
        }
        let top = y + (height - lines.len() as f64 * LINE_HEIGHT) / 2.0;
        for (index, line) in lines.iter().enumerate() {
            let class = if index == 0 && classes.is_some() { r#" class="name""# } else { "" };
            let text =
                printable(line).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            let text = text.replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}");
            let (x, y) = (x + width / 2.0, top + (index as f64 + 0.75) * LINE_HEIGHT);
            _ = writeln!(self.drawing, r#"<text{class} x="{x:.0}" y="{y:.0}">{text}</text>"#);
        }
    }

    fn finish(self) -> String {
        let (width, height, drawing) =
            ((self.width + 12.0).ceil(), (self.height + 12.0).ceil(), self.drawing);
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">
<style>{STYLE}</style>
<marker id="head" markerWidth="7" markerHeight="6" refX="7" refY="3" orient="auto-start-reverse"><polygon points="0 0,7 3,0 6" fill="#64748b"/></marker>
<rect width="{width}" height="{height}" fill="#fff"/>
{drawing}</svg>"##
        )
    }
}

/// Takes only the edges from the layout. The boxes are drawn afterwards, from their positions.
impl RenderBackend for Canvas {
    /// The path starts with a point and its control point; each later pair has them the other way.
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        heads: (bool, bool),
        _: &StyleAttr,
        class: Option<String>,
        _: &str,
    ) {
        path.iter().for_each(|&(a, b)| [a, b].into_iter().for_each(|point| self.cover(point)));
        let point = |point: Point| format!("{:.0} {:.0}", point.x, point.y);
        let step = |(index, &(a, b)): (usize, &(Point, Point))| match index {
            0 => format!("M{}C{} ", point(a), point(b)),
            1 => format!("{} {}", point(a), point(b)),
            _ => format!("S{} {}", point(a), point(b)),
        };
        let steps: String = path.iter().enumerate().map(step).collect();
        let class = class.map_or_else(String::new, |class| format!(r#" class="{class}""#));
        let start = if heads.0 { r#" marker-start="url(#head)""# } else { "" };
        let end = if heads.1 { r#" marker-end="url(#head)""# } else { "" };
        _ = writeln!(self.drawing, r#"<path{class} d="{steps}"{start}{end}/>"#);
    }

    fn draw_rect(
        &mut self,
        _: Point,
        _: Point,
        _: &StyleAttr,
        _: Option<String>,
        _: Option<ClipHandle>,
    ) {
    }

    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_circle(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_text(&mut self, _: Point, _: &str, _: &StyleAttr) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}
