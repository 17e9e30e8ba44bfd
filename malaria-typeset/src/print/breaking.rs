//! Breaks long formulas into lines.

use super::Shape;

/// A fraction up to this much wider than a line is kept whole, and the format scales or scrolls it.
const TOLERANCE: f64 = 1.12;

impl Shape {
    /// Lines of about `room` ems, broken before a plus or minus where there is one.
    pub(super) fn lines(self, room: f64) -> Vec<Self> {
        let mut pieces = Vec::new();
        self.open(room, &mut pieces);
        let (mut lines, mut used) = (vec![Vec::new()], 0.0);
        let same_term =
            |a: &Self, b: &Self| matches!(a, Self::Bracket('(')) || !matches!(b, Self::Sign('+' | '−' | '/'));
        for term in pieces.chunk_by(same_term) {
            let whole: f64 = term.iter().map(Self::width).sum();
            for part in term.chunks(if whole > room * TOLERANCE { 1 } else { term.len() }) {
                let width: f64 = part.iter().map(Self::width).sum();
                if used > 2.0
                    && used + width > room
                    && !matches!(part, [Self::Bracket(')') | Self::ThinSpace])
                {
                    lines.push(Vec::new());
                    used = 0.0;
                }
                used += width;
                lines.last_mut().into_iter().for_each(|line| line.extend_from_slice(part));
            }
        }
        lines.into_iter().map(Self::Row).collect()
    }

    /// Takes apart whatever does not fit on a line.
    fn open(self, room: f64, pieces: &mut Vec<Self>) {
        let mut bracket = |inner: Self, after: Option<Self>| {
            pieces.push(Self::Bracket('('));
            inner.open(room, pieces);
            pieces.push(Self::Bracket(')'));
            pieces.extend(after);
        };
        match self {
            Self::Row(items) => items.into_iter().for_each(|item| match item {
                Self::Row(_) if item.width() <= room => pieces.push(item),
                _ => item.open(room, pieces),
            }),
            Self::Fenced('(', inner, _)
                if inner.width() > room * 0.85 && !matches!(*inner, Self::Grid(..)) =>
            {
                bracket(*inner, None)
            }
            Self::Fraction(parts) if parts.iter().any(|own| own.width() > room * TOLERANCE) => {
                let [top, bottom] = *parts;
                bracket(top, Some(Self::Sign('/')));
                bracket(bottom, None);
            }
            Self::Root(inner) if inner.width() > room * 1.5 => {
                bracket(*inner, None);
                let last = pieces.pop();
                pieces.extend(last.map(|last| last.raised(Self::Digits("1/2".to_owned()))));
            }
            other => pieces.push(other),
        }
    }
}
