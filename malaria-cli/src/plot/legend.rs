//! A colour for each name, and the legend, which stands above the frame where it can cover no data.

use std::collections::HashMap;

use plotters::style::RGBColor;

use super::scene::{Anchor, GREY, Pen, Point, Rect, Scene, TICK_SIZE};
use super::{LinePanel, Style, font};

/// Okabe and Ito's colours, less the yellow, in which a thin line is lost on white.
pub(super) const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const DASHES: [&[f64]; 3] = [&[], &[6.0, 4.5], &[0.5, 3.5]];
/// From dark to light, so that the order survives colour blindness and printing in grey.
const RAMP: [[f64; 3]; 4] =
    [[40.0, 20.0, 90.0], [0.0, 114.0, 178.0], [0.0, 170.0, 130.0], [225.0, 200.0, 40.0]];
const MAX_NAMES: usize = PALETTE.len() * DASHES.len();
pub(super) const BAND_OPACITY: f64 = 0.2;

const ROW: f64 = 17.0;
const SWATCH: f64 = 24.0;
const NAME_ROOM: f64 = 190.0;

/// What the legend shows for one name.
#[derive(Clone)]
pub(super) struct Key {
    pub(super) name: String,
    pub(super) pen: Pen,
    pub(super) line: bool,
    pub(super) marker: bool,
    /// The opacity of a filled swatch.
    pub(super) fill: Option<f64>,
}

impl Key {
    pub(super) fn new(name: &str, pen: Pen) -> Self {
        Self { name: name.into(), pen, line: false, marker: false, fill: None }
    }
}

/// The pens of a panel's series and then its bands, and its legend.
pub(super) fn assign(panel: &LinePanel) -> (Vec<Pen>, Vec<Key>) {
    let series = panel.series.iter().map(|series| (series.name.as_str(), Some(series.style)));
    let items: Vec<_> = series.chain(panel.bands.iter().map(|band| (band.name.as_str(), None))).collect();
    let (mut slots, mut names) = number(items.iter().map(|(name, _)| (*name).to_owned()));
    if names.len() > MAX_NAMES {
        let family = |name: &str| name.split_once('[').map_or(name.into(), |(stem, _)| format!("{stem}[…]"));
        let families = number(items.iter().map(|(name, _)| family(name)));
        // The members of a lone family are better told apart by the ramp.
        if (2..=MAX_NAMES).contains(&families.1.len()) {
            (slots, names) = families;
        }
    }

    let width = match panel.series.len() {
        0..=MAX_NAMES => 1.8,
        22..=100 => 1.1,
        _ => 0.6,
    };
    let mut keys: Vec<Key> = names.iter().map(|name| Key::new(name, Pen::solid(GREY, width))).collect();
    let mut coloured = vec![false; keys.len()];
    for (&slot, &(_, style)) in slots.iter().zip(&items) {
        coloured[slot] |= style != Some(Style::Guide);
        keys[slot].line |= matches!(style, Some(Style::Line | Style::Marked | Style::Guide));
        keys[slot].marker |= matches!(style, Some(Style::Marked | Style::Points));
        keys[slot].fill = keys[slot].fill.or(style.is_none().then_some(BAND_OPACITY));
    }
    let guide = Pen { colour: GREY, width: 1.1, dashes: DASHES[1] };
    let mut index = 0;
    for (key, coloured) in keys.iter_mut().zip(coloured) {
        key.pen = match coloured {
            false => guide,
            true if names.len() > MAX_NAMES => {
                Pen::solid(ramp(index as f64 / (names.len() - 1) as f64), width)
            }
            true => {
                Pen { colour: PALETTE[index % PALETTE.len()], width, dashes: DASHES[index / PALETTE.len()] }
            }
        };
        index += usize::from(coloured);
    }
    let pen = |(&slot, &(_, style)): (&usize, &(_, _))| {
        if style == Some(Style::Guide) { guide } else { keys[slot].pen }
    };
    let pens = slots.iter().zip(&items).map(pen).collect();
    if keys.len() > MAX_NAMES {
        let count = Key::new(&format!("({} in all)", keys.len()), guide);
        keys = (0..5).map(|step| keys[step * (keys.len() - 1) / 4].clone()).chain([count]).collect();
    }
    // A lone name that the title or the axis already gives needs no legend.
    let named = matches!(&keys[..], [key] if key.name == panel.title || key.name == panel.y.label);
    keys.retain(|key| !named && !key.name.is_empty());
    (pens, keys)
}

/// For each name, its position among the distinct names; and those.
fn number(names: impl Iterator<Item = String>) -> (Vec<usize>, Vec<String>) {
    let (mut seen, mut distinct) = (HashMap::new(), Vec::new());
    let slot = |name| {
        *seen.entry(name).or_insert_with_key(|name: &String| {
            distinct.push(name.clone());
            distinct.len() - 1
        })
    };
    (names.map(slot).collect(), distinct)
}

fn ramp(share: f64) -> RGBColor {
    let at = share * (RAMP.len() - 1) as f64;
    let index = (at as usize).min(RAMP.len() - 2);
    let channel =
        |c: usize| (RAMP[index][c] + (RAMP[index + 1][c] - RAMP[index][c]) * (at - index as f64)) as u8;
    RGBColor(channel(0), channel(1), channel(2))
}

/// Keys in rows of a given width.
pub(super) struct Legend(Vec<(Point, Key)>);

impl Legend {
    pub(super) fn new(keys: Vec<Key>, width: f64) -> Self {
        let needed =
            |key: &Key| SWATCH + 6.0 + font::width(&font::fit(&key.name, TICK_SIZE, NAME_ROOM), TICK_SIZE);
        // Keys that need several rows line up in columns.
        let one_row = keys.iter().map(|key| needed(key) + 14.0).sum::<f64>() <= width + 14.0;
        let column = if one_row { 0.0 } else { keys.iter().map(needed).fold(0.0, f64::max) };
        let (mut x, mut y) = (0.0, ROW / 2.0);
        let place = |key: Key| {
            let needed = needed(&key).max(column);
            if x > 0.0 && x + needed > width {
                (x, y) = (0.0, y + ROW);
            }
            let at = (x, y);
            x += needed + 14.0;
            (at, key)
        };
        Self(keys.into_iter().map(place).collect())
    }

    pub(super) fn height(&self) -> f64 {
        self.0.last().map_or(0.0, |((_, y), _)| y + ROW / 2.0 + 4.0)
    }

    pub(super) fn draw(&self, scene: &mut Scene, (left, top): Point) {
        for ((x, y), key) in &self.0 {
            let (x, y) = (left + x, top + y);
            if let Some(opacity) = key.fill {
                let swatch = Rect { left: x, top: y - 5.0, right: x + SWATCH, bottom: y + 5.0 };
                scene.area(swatch.corners(), key.pen.colour, opacity);
            }
            if key.line {
                scene.line(
                    &[(x + 1.0, y), (x + SWATCH - 1.0, y)],
                    Pen { width: key.pen.width.max(1.5), ..key.pen },
                );
            }
            if key.marker {
                scene.marker((x + SWATCH / 2.0, y), key.pen.colour);
            }
            let indent = if key.line || key.marker || key.fill.is_some() { SWATCH + 6.0 } else { 0.0 };
            scene.text(&key.name, (x + indent, y), TICK_SIZE, Anchor::Start, NAME_ROOM);
        }
    }
}
