//! The findings as a figure: the sensitivity indices, and the eigenvalues at each equilibrium.

use super::Findings;
use crate::plot::{Axis, Bar, BarPanel, Estimate, Figure, LinePanel, Panel, Scale, Series, Style};

const MOST_EQUILIBRIA: usize = 5;

impl Findings {
    /// None if there is nothing to draw.
    pub(crate) fn figure(&self) -> Option<Figure> {
        let bar = |(name, value): (&str, f64)| Bar {
            label: name.into(),
            values: vec![Estimate { value, interval: None }],
        };
        let bars: Vec<Bar> = self.ranked_indices().into_iter().map(bar).collect();
        let indices = (!bars.is_empty()).then(|| {
            let (title, x_label) = ("sensitivity of R0".into(), "(p / R0) ∂R0/∂p".into());
            Panel::Bars(BarPanel { title, x_label, names: vec![String::new()], bars })
        });
        let endemic = self.analysis.endemic.as_deref().unwrap_or_default();
        let name =
            |at: usize| if endemic.len() == 1 { "endemic".to_owned() } else { format!("endemic {}", at + 1) };
        let free = self.analysis.disease_free.iter().map(|own| ("disease-free".to_owned(), own));
        let each = free.chain(endemic.iter().enumerate().map(|(at, own)| (name(at), own)));
        // Equilibria share many eigenvalues, which would hide each other in one panel.
        let eigenvalues = each.take(MOST_EQUILIBRIA).filter_map(|(name, own)| {
            let (x, y) = (Axis::new("real part", Scale::Linear), Axis::new("imaginary part", Scale::Linear));
            let series = vec![Series::new("", Style::Points, own.eigenvalues().ok()?)];
            Some(Panel::Lines(LinePanel {
                title: format!("eigenvalues, {name}"),
                x,
                y,
                series,
                bands: Vec::new(),
            }))
        });
        let panels: Vec<Panel> = indices.into_iter().chain(eigenvalues).collect();
        (!panels.is_empty()).then(|| Figure { title: self.name.clone(), panels })
    }
}
