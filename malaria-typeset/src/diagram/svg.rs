//! The diagram as SVG for a web page.
//!
//! Each lane is a row of boxes in declaration order. An arrow to the next box is straight. Every other one
//! leaves by the lane's outer side and runs on a track of its own, so no label lies on a line. Lanes come
//! in pairs that face each other, with transmission between them.

use super::{Arrow, Diagram, Lane};
use crate::math::Math;
use crate::print::Shape;
use crate::print::html::{display, escape};

/// The size of the text in a label, in pixels.
const EM: f64 = 17.0;
const BOX_HEIGHT: f64 = 46.0;
/// The length of an arrow to or from the outside.
const STUB: f64 = 34.0;
const MARGIN: f64 = 18.0;
const BETWEEN_LANES: f64 = 64.0;
const INK: &str = "#3c4452";

fn size(label: &Math) -> (f64, f64) {
    let shape = Shape::of(label);
    (shape.width() * EM + 6.0, if shape.is_tall() { 50.0 } else { 26.0 })
}

fn text(label: &Math, x: f64, y: f64, scale: f64) -> String {
    let (width, height) = size(label);
    let (width, height) = (width * scale + 60.0, height * scale + 20.0);
    format!(
        "<foreignObject x=\"{:.1}\" y=\"{:.1}\" width=\"{width:.1}\" height=\"{height:.1}\">\
         <div class=\"label\" style=\"font-size:{:.0}px\">{}</div></foreignObject>\n",
        x - width / 2.0,
        y - height / 2.0,
        14.0 * scale,
        display(&Shape::of(label))
    )
}

fn arrow(path: &str) -> String {
    format!(
        "<path d=\"{path}\" fill=\"none\" stroke=\"{INK}\" stroke-width=\"1.4\" marker-end=\"url(#flow)\"/>\n"
    )
}

/// A lane that is drawn about the line y = 0.
struct Row {
    svg: String,
    /// The middle of each member's box.
    centres: Vec<f64>,
    width: f64,
    /// How far it reaches on its outer side, and on its inner.
    reach: [f64; 2],
}

/// What meets one box on its outer side.
#[derive(Default)]
struct Side<'a> {
    gain: Option<Math>,
    loss: Option<Math>,
    /// The arrow to the next box.
    next: Option<&'a Arrow>,
    /// The ends of tracks: where the other end is, the track, and whether it starts here.
    ports: Vec<(i64, usize, bool)>,
}

fn row(diagram: &Diagram, lane: &Lane, outward: f64) -> Row {
    let slot = |end: Option<usize>| end.and_then(|at| lane.members.binary_search(&at).ok());
    let mut sides: Vec<Side<'_>> = lane.members.iter().map(|_| Side::default()).collect();
    let mut tracks = Vec::new();
    let join = |known: &mut Option<Math>, label: &Math| {
        *known = Some(known.take().unwrap_or(Math::ZERO).plus(label.clone()))
    };
    for own in &diagram.arrows {
        match (slot(own.from), slot(own.to)) {
            (Some(from), Some(to)) if to == from + 1 && sides[from].next.is_none() => {
                sides[from].next = Some(own)
            }
            (Some(from), Some(to)) => tracks.push((from, to, &own.label)),
            (Some(from), None) => join(&mut sides[from].loss, &own.label),
            (None, Some(to)) => join(&mut sides[to].gain, &own.label),
            (None, None) => {}
        }
    }
    tracks.sort_by_key(|own| own.0.abs_diff(own.1));
    for (track, &(from, to, _)) in tracks.iter().enumerate() {
        // Longer tracks are higher, so their ports lie further in, and tracks that nest do not cross.
        let key = |own: usize, other: usize, loop_side: i64| match other as i64 - own as i64 {
            0 => loop_side,
            span if span < 0 => -1000 - span,
            span => 1000 - span,
        };
        sides[from].ports.push((key(from, to, -1), track, true));
        sides[to].ports.push((key(to, from, 1), track, false));
    }
    let entry = sides[0].gain.take();
    let width = |label: Option<&Math>| label.map_or(0.0, |label| size(label).0);
    let mut x = MARGIN + entry.as_ref().map_or(0.0, |label| size(label).0.max(STUB) + 20.0);
    let (mut svg, mut centres, mut ends) = (String::new(), Vec::new(), vec![[0.0; 2]; tracks.len()]);
    let (edge, mut reach) = (outward * BOX_HEIGHT / 2.0, [BOX_HEIGHT / 2.0; 2]);
    let mut straight = |from: f64, to: f64, label: &Math, svg: &mut String| {
        let height = size(label).1;
        reach[1] = reach[1].max(height);
        *svg += &(arrow(&format!("M{from:.1} 0H{to:.1}"))
            + &text(label, (from + to) / 2.0 - 2.0, -outward * (height / 2.0 + 2.0), 1.0));
    };
    entry.iter().for_each(|label| straight(MARGIN, x, label, &mut svg));
    let mut stubs = BOX_HEIGHT / 2.0;
    for at in 0..sides.len() {
        sides[at].ports.sort_unstable();
        let (side, own) = (&sides[at], &diagram.boxes[lane.members[at]]);
        let (first, count) =
            (usize::from(side.gain.is_some()), side.ports.len() + side.gain.iter().chain(&side.loss).count());
        let looped = side
            .ports
            .iter()
            .filter(|port| port.2 && port.0 == -1)
            .map(|port| size(tracks[port.1].2).0)
            .fold(0.0, f64::max);
        let breadth = (size(&own.label).0 * 1.3 + 22.0).max(64.0).max(22.0 * count as f64 + 8.0).max(looped);
        let port = |number: usize| x + breadth * (number as f64 + 0.5) / count as f64;
        for (number, &(_, track, starts)) in side.ports.iter().enumerate() {
            ends[track][usize::from(!starts)] = port(first + number);
        }
        let tip = edge + outward * STUB;
        for (label, number, way) in [(&side.gain, 0, -1.0), (&side.loss, count.saturating_sub(1), 1.0)] {
            let Some(label) = label else { continue };
            let ((width, height), (from, to)) =
                (size(label), if way < 0.0 { (tip, edge) } else { (edge, tip) });
            let aside = if count == 1 { 0.0 } else { way * (width / 2.0 - 9.0).max(0.0) };
            svg += &arrow(&format!("M{:.1} {from:.1}V{to:.1}", port(number)));
            svg += &text(label, port(number) + aside, tip + outward * height / 2.0, 1.0);
            stubs = stubs.max(tip.abs() + height);
        }
        let [fill, line] = own.colours();
        for shift in [8.0, 4.0, 0.0].into_iter().filter(|&shift| own.stratified || shift == 0.0) {
            svg += &format!(
                "<rect x=\"{:.1}\" y=\"{:.1}\" width=\"{breadth:.1}\" height=\"{BOX_HEIGHT}\" rx=\"8\" fill=\"{fill}\" stroke=\"{line}\" stroke-width=\"1.4\"/>\n",
                x + shift,
                -BOX_HEIGHT / 2.0 - outward * shift
            );
        }
        svg += &text(&own.label, x + breadth / 2.0, 0.0, 1.3);
        centres.push(x + breadth / 2.0);
        x += breadth + if own.stratified { 8.0 } else { 0.0 };
        let beside = width(side.loss.as_ref()) + width(sides.get(at + 1).and_then(|next| next.gain.as_ref()));
        let gap = match at + 1 < sides.len() {
            true => (width(side.next.map(|next| &next.label)) + 24.0).max(beside).max(64.0),
            false => (beside - 20.0).max(0.0),
        };
        side.next.iter().for_each(|next| straight(x, x + gap, &next.label, &mut svg));
        x += gap;
    }
    reach[0] = stubs;
    // The left and right ends of each track with its label, and how far out that reaches.
    let mut placed: Vec<(f64, f64, f64)> = Vec::new();
    for (&(from, to, label), [start, end]) in tracks.iter().zip(ends) {
        let ((width, height), middle) = (size(label), (start + end) / 2.0);
        let half = ((end - start).abs() / 2.0).max(width / 2.0) + 4.0;
        let below =
            placed.iter().filter(|own| own.0 < middle + half && middle - half < own.1).map(|own| own.2);
        let level = below.fold(stubs, f64::max) + if from == to || stubs > BOX_HEIGHT { 10.0 } else { 24.0 };
        let level = level.max(BOX_HEIGHT / 2.0 + 24.0);
        placed.push((middle - half, middle + half, level + height));
        reach[0] = reach[0].max(level + height);
        let (y, turn) = (outward * level, 9_f64.min((end - start).abs() / 2.0).copysign(end - start));
        let bend = y - outward * 9.0;
        svg += &arrow(&format!(
            "M{start:.1} {edge}V{bend:.1}Q{start:.1} {y:.1} {:.1} {y:.1}H{:.1}Q{end:.1} {y:.1} {end:.1} {bend:.1}V{edge}",
            start + turn,
            end - turn
        ));
        svg += &text(label, middle, y + outward * (height / 2.0 + 1.0), 1.0);
    }
    Row { svg, centres, width: x + MARGIN, reach }
}

pub(super) fn draw(diagram: &Diagram, transmissions: &[(usize, usize)]) -> String {
    let outward = |lane: usize| if lane.is_multiple_of(2) { -1.0 } else { 1.0 };
    let rows: Vec<Row> =
        diagram.lanes.iter().enumerate().map(|(at, lane)| row(diagram, lane, outward(at))).collect();
    let width = rows.iter().map(|row| row.width).fold(0.0, f64::max) + 2.0 * MARGIN;
    let (mut body, mut top, mut origins) = (String::new(), 0.0, Vec::new());
    for (at, (row, lane)) in rows.iter().zip(&diagram.lanes).enumerate() {
        let [outer, inner] =
            [row.reach[0] + if lane.title.is_empty() { MARGIN } else { 30.0 }, row.reach[1] + MARGIN];
        let (x, y) = ((width - row.width) / 2.0, top + if at % 2 == 0 { outer } else { inner });
        let title = if at % 2 == 0 { top + 22.0 } else { top + outer + inner - 12.0 };
        body += &format!(
            "<rect y=\"{top:.1}\" width=\"{width:.1}\" height=\"{:.1}\" rx=\"12\" fill=\"#f6f7f9\"/>\n\
             <text x=\"14\" y=\"{title:.1}\" font-size=\"14\" fill=\"#566070\">{}</text>\n\
             <g transform=\"translate({x:.1} {y:.1})\">\n{}</g>\n",
            outer + inner,
            escape(&lane.title),
            row.svg
        );
        origins.push((x, y));
        top += outer
            + inner
            + if transmissions.is_empty() || at % 2 == 1 || at + 1 == rows.len() {
                12.0
            } else {
                BETWEEN_LANES
            };
    }
    let door = |at: usize| {
        let (own, lane) = (&diagram.boxes[at], diagram.boxes[at].lane);
        let slot = diagram.lanes[lane].members.binary_search(&at).unwrap_or(0);
        let depth = BOX_HEIGHT / 2.0 + if own.stratified { 8.0 } else { 0.0 };
        (origins[lane].0 + rows[lane].centres[slot], origins[lane].1 - outward(lane) * depth)
    };
    for &(from, to) in transmissions {
        let ((x0, y0), (x1, y1)) = (door(from), door(to));
        let (early, late) = (y0 + 0.7 * (y1 - y0), y0 + 0.3 * (y1 - y0));
        body += &format!(
            "<path d=\"M{x0:.1} {y0:.1}C{x0:.1} {early:.1} {x1:.1} {late:.1} {x1:.1} {y1:.1}\" fill=\"none\" stroke=\"#c85a12\" \
             stroke-width=\"1.4\" stroke-dasharray=\"6 4\" marker-end=\"url(#bite)\"/>\n"
        );
    }
    let marker = |id: &str, colour: &str| {
        format!(
            "<marker id=\"{id}\" viewBox=\"0 0 10 10\" refX=\"9\" refY=\"5\" markerWidth=\"7\" markerHeight=\"7\" orient=\"auto\"><path d=\"M0 1L10 5L0 9z\" fill=\"{colour}\"/></marker>"
        )
    };
    let height = top - 12.0;
    format!(
        "<svg width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\" aria-label=\"Flow diagram\">\n\
         <defs>{}{}</defs>\n{body}</svg>",
        marker("flow", INK),
        marker("bite", "#c85a12")
    )
}
