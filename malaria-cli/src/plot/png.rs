//! A scene as PNG.

use std::error::Error;

use plotters::prelude::*;

use super::font;
use super::scene::{Anchor, INK, Point, Scene, Shape};

/// plotters does not smooth the edges of what it fills, so each pixel is the mean of a square of samples.
const SAMPLES: usize = 3;
/// Pixels to a CSS pixel: 192 to the inch, or fewer where the samples would pass `MAX_SAMPLES`.
const DENSITY: f64 = 2.0;
const MAX_SAMPLES: f64 = 30e6;
const CSS_PIXELS_PER_METRE: f64 = 96.0 / 0.0254;

pub(super) fn paint(scene: &Scene) -> Result<Vec<u8>, String> {
    encode(scene).map_err(|error| format!("cannot draw the plot: {error}"))
}

fn encode(scene: &Scene) -> Result<Vec<u8>, Box<dyn Error>> {
    let density = DENSITY.min((MAX_SAMPLES / (scene.width * scene.height)).sqrt() / SAMPLES as f64);
    let (width, height) = ((scene.width * density) as usize, (scene.height * density) as usize);
    let mut samples = vec![u8::MAX; 3 * width * height * SAMPLES * SAMPLES];
    let size = ((width * SAMPLES) as u32, (height * SAMPLES) as u32);
    let mut page = BitMapBackend::with_buffer(&mut samples, size);
    for shape in &scene.shapes {
        draw(&mut page, shape, density * SAMPLES as f64)?;
    }
    drop(page);

    let mut png = Vec::new();
    let mut encoder = ::png::Encoder::new(&mut png, width as u32, height as u32);
    encoder.set_color(::png::ColorType::Rgb);
    let per_metre = (density * CSS_PIXELS_PER_METRE).round() as u32;
    let unit = ::png::Unit::Meter;
    encoder.set_pixel_dims(Some(::png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit }));
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&shrink(&samples, width))?;
    writer.finish()?;
    Ok(png)
}

fn shrink(samples: &[u8], width: usize) -> Vec<u8> {
    let mut pixels = Vec::with_capacity(samples.len() / (SAMPLES * SAMPLES));
    for rows in samples.chunks_exact(3 * width * SAMPLES * SAMPLES) {
        let mut sums = vec![[0_u16; 3]; width];
        for row in rows.chunks_exact(3 * width * SAMPLES) {
            for (sum, run) in sums.iter_mut().zip(row.chunks_exact(3 * SAMPLES)) {
                for (index, &sample) in run.iter().enumerate() {
                    sum[index % 3] += u16::from(sample);
                }
            }
        }
        pixels.extend(sums.as_flattened().iter().map(|sum| (sum / (SAMPLES * SAMPLES) as u16) as u8));
    }
    pixels
}

fn draw(page: &mut BitMapBackend, shape: &Shape, zoom: f64) -> Result<(), Box<dyn Error>> {
    let place = |(x, y): Point| ((x * zoom).round() as i32, (y * zoom).round() as i32);
    match *shape {
        // Segments with round ends, since plotters' mitred joins throw spikes at sharp peaks.
        Shape::Line { ref points, colour, width } => {
            let radius = (width * zoom - 1.0).max(1.0) / (2.0 * zoom);
            for pair in points.windows(2) {
                page.fill_polygon(capsule(pair[0], pair[1], radius).map(place), &colour)?;
            }
        }
        Shape::Area { ref points, colour, opacity } => {
            page.fill_polygon(points.iter().copied().map(place), &colour.mix(opacity))?;
        }
        Shape::Disc { centre, radius, colour } => {
            page.draw_circle(place(centre), (radius * zoom) as u32, &colour, true)?;
        }
        Shape::Text { ref text, at, size, anchor } => {
            let share = match anchor {
                Anchor::Start => 0.0,
                Anchor::Middle | Anchor::Upward => 0.5,
                Anchor::End => 1.0,
            };
            let (x, y) = place(at);
            let (back, drop) = place((share * font::width(text, size), size * font::CAP_HEIGHT / 2.0));
            let mut outcome = Ok(());
            font::rasterise(text, size * zoom, |along, below, cover| {
                let (along, below) = (along - back, below + drop);
                let at =
                    if anchor == Anchor::Upward { (x + below, y - along) } else { (x + along, y + below) };
                if outcome.is_ok() {
                    outcome = page.draw_pixel(at, INK.mix(cover).to_backend_color());
                }
            });
            outcome?;
        }
    }
    Ok(())
}

/// The outline of all that lies within `radius` of a segment.
fn capsule(from: Point, to: Point, radius: f64) -> impl Iterator<Item = Point> {
    use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};
    let heading = (to.1 - from.1).atan2(to.0 - from.0);
    [(to, heading - FRAC_PI_2), (from, heading + FRAC_PI_2)].into_iter().flat_map(move |((x, y), start)| {
        (0..=4).map(move |step| {
            let (sin, cos) = (start + f64::from(step) * FRAC_PI_4).sin_cos();
            (x + radius * cos, y + radius * sin)
        })
    })
}
