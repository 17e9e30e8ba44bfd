//! Loops, subscripts, and the places in memory that they reach.

use malaria_core::layout::View;

/// A loop variable that runs from 0 to `len`. It is identified by its depth, not by the user's name for it,
/// so the same expression in two loops is one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Axis {
    pub level: usize,
    pub len: usize,
}

/// `axis + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Subscript {
    pub axis: Option<Axis>,
    pub offset: usize,
}

/// A run of consecutive positions along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Part {
    pub start: usize,
    /// The loop over the run, at the level of the whole axis. A single position has none.
    pub axis: Option<Axis>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {
    Param,
    /// The current pieces of the series.
    Data,
    Mode,
    /// Whether the run has a history, then the past value of each delayed quantity.
    Past,
    State,
    /// The transform's row for the current order, or in an `observe` line the row of the data.
    Row,
    /// The row before it.
    Previous,
}

/// `offset + Σ axis * stride` within a space.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address {
    pub space: Space,
    pub offset: usize,
    /// Sorted by axis.
    pub strides: Vec<(Axis, usize)>,
}

/// The number of points of a loop nest.
pub fn size(axes: &[Axis]) -> usize {
    axes.iter().fold(1, |size, axis| size.saturating_mul(axis.len))
}

/// The axes of a declared array with these dimensions.
pub fn axes_of(dims: &[usize]) -> Vec<Axis> {
    dims.iter().enumerate().map(|(level, &len)| Axis { level, len }).collect()
}

pub(crate) fn lengths(axes: &[Axis]) -> Vec<usize> {
    axes.iter().map(|axis| axis.len).collect()
}

/// The position along each axis of a loop nest's point, where points are numbered in row-major order.
pub fn point_of(axes: &[Axis], number: usize) -> Vec<(Axis, usize)> {
    let position = |depth: usize| number / size(&axes[depth + 1..]) % axes[depth].len;
    axes.iter().enumerate().map(|(depth, &axis)| (axis, position(depth))).collect()
}

impl Axis {
    /// Its parts, of which one begins at 0 and one at each of some rising positions after that.
    pub(crate) fn cut_at(self, cuts: impl IntoIterator<Item = usize>) -> Vec<Part> {
        let edges: Vec<usize> = [0].into_iter().chain(cuts).chain([self.len]).collect();
        let part = |start: usize, len: usize| Part { start, axis: (len > 1).then_some(Self { len, ..self }) };
        edges.windows(2).map(|edges| part(edges[0], edges[1] - edges[0])).collect()
    }
}

impl Part {
    /// The subscript that reads this part of an array.
    pub fn subscript(self) -> Subscript {
        Subscript { axis: self.axis, offset: self.start }
    }

    /// Some loops, with the one over the whole axis narrowed to this part.
    pub fn loops(self, whole: Axis, loops: &[Axis]) -> Vec<Axis> {
        loops.iter().filter_map(|&axis| if axis == whole { self.axis } else { Some(axis) }).collect()
    }

    /// How many positions it covers.
    pub fn count(self) -> usize {
        self.axis.map_or(1, |axis| axis.len)
    }
}

impl Subscript {
    /// The subscript that leaves an axis as it is.
    pub(crate) fn along(axis: Axis) -> Self {
        Self { axis: Some(axis), offset: 0 }
    }

    pub(crate) fn fixed(offset: usize) -> Self {
        Self { axis: None, offset }
    }

    /// The subscript that a list gives to an axis. An axis that is not listed stays as it is.
    pub(crate) fn of(axis: Axis, subscripts: &[(Axis, Self)]) -> Self {
        let listed = subscripts.iter().find(|&&(listed, _)| listed == axis);
        listed.map_or(Self::along(axis), |&(_, subscript)| subscript)
    }

    /// The subscripts that pick one point.
    pub(crate) fn picking(point: &[(Axis, usize)]) -> Vec<(Axis, Self)> {
        point.iter().map(|&(axis, position)| (axis, Self::fixed(position))).collect()
    }
}

impl Address {
    pub fn scalar(space: Space, offset: usize) -> Self {
        Self { space, offset, strides: Vec::new() }
    }

    /// A whole row-major array over sorted `axes`.
    pub fn array(space: Space, offset: usize, axes: &[Axis]) -> Self {
        let strides =
            axes.iter().enumerate().map(|(depth, &axis)| (axis, size(&axes[depth + 1..]))).collect();
        Self { space, offset, strides }
    }

    pub fn axes(&self) -> impl Iterator<Item = Axis> {
        self.strides.iter().map(|&(axis, _)| axis)
    }

    /// 0 for an axis that it does not follow.
    pub fn stride(&self, axis: Axis) -> usize {
        self.strides.iter().find(|&&(followed, _)| followed == axis).map_or(0, |&(_, stride)| stride)
    }

    /// The same array at other subscripts.
    pub fn at(&self, subscripts: &[(Axis, Subscript)]) -> Self {
        let mut moved = Self::scalar(self.space, self.offset);
        for &(axis, stride) in &self.strides {
            let subscript = Subscript::of(axis, subscripts);
            moved.offset += subscript.offset * stride;
            let Some(new_axis) = subscript.axis else { continue };
            // On a diagonal such as `c[i, i]`, two strides add up.
            match moved.strides.iter_mut().find(|(followed, _)| *followed == new_axis) {
                Some((_, total)) => *total += stride,
                None => moved.strides.push((new_axis, stride)),
            }
        }
        moved.strides.sort_unstable();
        moved
    }

    /// Its offset, and its stride along each of some loops.
    pub fn view(&self, loops: &[Axis]) -> View {
        View { offset: self.offset, strides: loops.iter().map(|&axis| self.stride(axis)).collect() }
    }

    /// Every position that it reaches.
    pub fn positions(&self) -> impl Iterator<Item = usize> + use<> {
        self.positions_over(&self.axes().collect::<Vec<_>>())
    }

    /// Its position at each point of some loops, in row-major order.
    pub(crate) fn positions_over(&self, loops: &[Axis]) -> impl Iterator<Item = usize> + use<> {
        let view = self.view(loops);
        let dims = lengths(loops);
        (0..size(loops)).map(move |point| view.at(&dims, point))
    }
}
