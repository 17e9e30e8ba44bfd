//! A scene as SVG.

use std::error::Error;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::font;
use super::scene::{Anchor, INK, Point, Scene, Shape};

/// plotters has whole coordinates only, so curves are smooth only on a grid finer than pixels.
const UNITS: f64 = 20.0;
/// plotters divides a font's size by this, and lifts text that is anchored at its bottom by half an ex.
const FONT_FACTOR: f64 = 1.24;
const LIFT: f64 = 0.27;

pub(super) fn paint(scene: &Scene) -> Result<String, String> {
    let (width, height) = (scene.width, scene.height);
    let (across, down) = place((width, height));
    let mut svg = String::new();
    let mut page = SVGBackend::with_string(&mut svg, (across as u32, down as u32));
    draw_all(&mut page, scene).map_err(|error| format!("cannot draw the plot: {error}"))?;
    drop(page);
    let body = svg.split_once('>').map_or("", |(_, body)| body);
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {across} {down}\" stroke-linejoin=\"round\" stroke-linecap=\"round\">{body}"
    ))
}

fn place((x, y): Point) -> (i32, i32) {
    ((x * UNITS).round() as i32, (y * UNITS).round() as i32)
}

fn draw_all(page: &mut SVGBackend, scene: &Scene) -> Result<(), Box<dyn Error>> {
    page.draw_rect((0, 0), place((scene.width, scene.height)), &WHITE, true)?;
    scene.shapes.iter().try_for_each(|shape| draw(page, shape))?;
    Ok(page.present()?)
}

fn draw(page: &mut SVGBackend, shape: &Shape) -> Result<(), impl Error + use<>> {
    match *shape {
        Shape::Line { ref points, colour, width } => {
            page.draw_path(points.iter().copied().map(place), &colour.stroke_width((width * UNITS) as u32))
        }
        Shape::Area { ref points, colour, opacity } => {
            page.fill_polygon(points.iter().copied().map(place), &colour.mix(opacity))
        }
        Shape::Disc { centre, radius, colour } => {
            page.draw_circle(place(centre), (radius * UNITS) as u32, &colour, true)
        }
        Shape::Text { ref text, at: (x, y), size, anchor } => {
            let drop = size * (font::CAP_HEIGHT / 2.0 + LIFT);
            let (at, side, turn) = match anchor {
                Anchor::Start => ((x, y + drop), HPos::Left, FontTransform::None),
                Anchor::Middle => ((x, y + drop), HPos::Center, FontTransform::None),
                Anchor::End => ((x, y + drop), HPos::Right, FontTransform::None),
                Anchor::Upward => ((x + drop, y), HPos::Center, FontTransform::Rotate270),
            };
            let font = (font::FAMILY, size * UNITS * FONT_FACTOR).into_font().transform(turn);
            page.draw_text(text, &font.color(&INK).pos(Pos::new(side, VPos::Bottom)), place(at))
        }
    }
}
