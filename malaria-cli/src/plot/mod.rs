//! Figures as SVG and PNG, with no system fonts.
//!
//! A caller says what a [`Figure`] holds. `lines` and `bars` lay it out as a scene of plain shapes, which
//! `svg` and `png` paint, so the two formats always agree.

mod bars;
mod font;
mod grid;
mod legend;
mod lines;
mod png;
mod scene;
mod svg;
#[cfg(test)]
mod tests;
mod thin;
mod ticks;

use std::path::Path;

pub(crate) use thin::Thinner;

/// Panels in a grid, under a title that may be empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Figure {
    pub(crate) title: String,
    pub(crate) panels: Vec<Panel>,
}

impl Figure {
    /// An `<svg>` element, which stands alone as a file or inside HTML.
    pub(crate) fn svg(&self) -> Result<String, String> {
        svg::paint(&grid::lay_out(self)?)
    }

    pub(crate) fn render(&self, format: Format) -> Result<Vec<u8>, String> {
        match format {
            Format::Svg => self.svg().map(String::into_bytes),
            Format::Png => png::paint(&grid::lay_out(self)?),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Svg,
    Png,
}

impl Format {
    pub(crate) fn from_path(path: &Path) -> Result<Self, String> {
        match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("svg") => Ok(Self::Svg),
            Some(extension) if extension.eq_ignore_ascii_case("png") => Ok(Self::Png),
            _ => Err(format!("{}: the name of a plot must end in .svg or .png", path.display())),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Panel {
    Lines(LinePanel),
    Bars(BarPanel),
}

/// Series and bands of the same name share a colour and a legend entry; an empty name has no entry.
/// Where there are many names, `S[child]` and `S[adult]` count as one.
#[derive(Clone, Debug, Default)]
pub(crate) struct LinePanel {
    pub(crate) title: String,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) series: Vec<Series>,
    pub(crate) bands: Vec<Band>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Axis {
    pub(crate) label: String,
    pub(crate) scale: Scale,
}

impl Axis {
    pub(crate) fn new(label: impl Into<String>, scale: Scale) -> Self {
        Self { label: label.into(), scale }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Scale {
    #[default]
    Linear,
    Log,
    /// Days since 1970-01-01, labelled as dates.
    Dates,
}

/// A point that is not finite, or not positive on a log axis, leaves a gap.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub(crate) name: String,
    pub(crate) style: Style,
    pub(crate) points: Vec<(f64, f64)>,
}

impl Series {
    pub(crate) fn new(name: impl Into<String>, style: Style, points: Vec<(f64, f64)>) -> Self {
        Self { name: name.into(), style, points }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Style {
    Line,
    /// A line with a marker at each point.
    Marked,
    /// Markers only, for observations.
    Points,
    /// A dashed grey line, for a reference solution or slope.
    Guide,
}

/// A shaded interval. Bands are translucent, so nested quantiles darken towards the middle.
#[derive(Clone, Debug)]
pub(crate) struct Band {
    pub(crate) name: String,
    /// `(x, lower, upper)`
    pub(crate) points: Vec<(f64, f64, f64)>,
}

/// A tornado plot: the longest bars come first, and only the first 40 are drawn.
#[derive(Clone, Debug, Default)]
pub(crate) struct BarPanel {
    pub(crate) title: String,
    pub(crate) x_label: String,
    /// What each of a bar's values is, for the legend.
    pub(crate) names: Vec<String>,
    pub(crate) bars: Vec<Bar>,
}

#[derive(Clone, Debug)]
pub(crate) struct Bar {
    pub(crate) label: String,
    pub(crate) values: Vec<Estimate>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub(crate) value: f64,
    pub(crate) interval: Option<(f64, f64)>,
}
