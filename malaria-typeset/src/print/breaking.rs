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
            // A sign or an opening bracket stays with what follows, and a closing one with what it closes.
            let stay_together = |a: &Self, b: &Self| {
                whole <= room * TOLERANCE
                    || matches!(a, Self::Bracket('(') | Self::Sign(_))
                    || matches!(b, Self::Bracket(')') | Self::ThinSpace)
                    || matches!(b, Self::Scripts(base, ..) if matches!(**base, Self::Bracket(_)))
            };
            for part in term.chunk_by(stay_together) {
                let width: f64 = part.iter().map(Self::width).sum();
                if used > 2.0 && used + width > room {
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
                inner.fenced('(', ')').raised(Self::Digits("1/2".to_owned())).open(room, pieces);
            }
            Self::Scripts(base, None, Some(power)) if matches!(*base, Self::Fenced('(', ..)) => {
                base.open(room, pieces);
                let last = pieces.pop();
                pieces.extend(last.map(|last| last.raised(*power)));
            }
            other => pieces.push(other),
        }
    }
}
