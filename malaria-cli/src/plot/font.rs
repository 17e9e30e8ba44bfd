//! The embedded font, which measures all text and draws it in PNG.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, point};

/// An SVG viewer that lacks DejaVu gets a font that is no wider, so text keeps to its place.
pub(super) const FAMILY: &str = "DejaVu Sans, Helvetica, Arial, sans-serif";
/// The height of a capital, in ems.
pub(super) const CAP_HEIGHT: f64 = 0.73;

static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid"));

/// The glyphs of `text` along a baseline from the origin, and their width, for an em of `size`.
fn typeset(text: &str, size: f64) -> (Vec<Glyph>, f64) {
    let unit = size as f32 / FONT.units_per_em().unwrap_or(2048.0);
    let (mut glyphs, mut x) = (Vec::<Glyph>::new(), 0.0);
    for id in text.chars().map(|c| FONT.glyph_id(c)) {
        x += glyphs.last().map_or(0.0, |last| unit * FONT.kern_unscaled(last.id, id));
        glyphs.push(id.with_scale_and_position(unit * FONT.height_unscaled(), point(x, 0.0)));
        x += unit * FONT.h_advance_unscaled(id);
    }
    (glyphs, f64::from(x))
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    typeset(text, size).1
}

/// `text` on one line no wider than `room`, without the characters that XML forbids.
pub(super) fn fit(text: &str, size: f64, room: f64) -> String {
    let printable = |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c };
    let text: String = text.chars().take(1000).map(printable).collect();
    let (glyphs, full) = typeset(&text, size);
    if full <= room {
        return text;
    }
    let room = room - width("…", size);
    let kept = glyphs.iter().skip(1).take_while(|next| f64::from(next.position.x) <= room).count();
    text.chars().take(kept).chain(['…']).collect()
}

/// Calls `pixel` with each position from the start of the baseline, and how much of it the text covers.
pub(super) fn rasterise(text: &str, size: f64, mut pixel: impl FnMut(i32, i32, f64)) {
    for outline in typeset(text, size).0.into_iter().filter_map(|glyph| FONT.outline_glyph(glyph)) {
        let corner = outline.px_bounds().min;
        outline.draw(|x, y, cover| {
            pixel(corner.x as i32 + x as i32, corner.y as i32 + y as i32, f64::from(cover.min(1.0)));
        });
    }
}
