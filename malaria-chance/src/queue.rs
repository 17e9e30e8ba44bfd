//! Those who are in a compartment that is left `after` a fixed stay, in the order in which they will leave.

use malaria_engine::common::slack;
use malaria_engine::studies::Departures;

use crate::random::Stream;
use crate::sum_tree::SumTree;

/// Individuals whose times of exit are independent, with a density from `earliest` to `latest` that is proportional to
/// `exp(tilt t)`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Cohort {
    pub(crate) earliest: f64,
    pub(crate) latest: f64,
    pub(crate) tilt: f64,
}

impl Cohort {
    pub(crate) fn leaving_at(t: f64) -> Self {
        Self { earliest: t, latest: t, tilt: 0.0 }
    }

    /// The chance that a member is still there at `t`, which lies within the cohort's times.
    fn survival(self, t: f64) -> f64 {
        let mass_after = |t: f64| match self.tilt {
            0.0 => self.latest - t,
            tilt => libm::expm1(tilt * (t - self.latest)),
        };
        mass_after(t) / mass_after(self.earliest)
    }

    /// The inverse of [`survival`](Self::survival).
    fn time_of_survival(self, survival: f64) -> f64 {
        let width = self.latest - self.earliest;
        let left = match self.tilt {
            0.0 => survival * width,
            tilt => -libm::log1p(survival * libm::expm1(-tilt * width)) / tilt,
        };
        (self.latest - left).max(self.earliest)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Queue {
    /// The length of the stay.
    pub(crate) length: f64,
    cohorts: Vec<Cohort>,
    sizes: SumTree,
    /// The cohorts before this one are empty.
    front: usize,
    /// The time of the next exit, once it has been drawn.
    next_exit: Option<f64>,
}

impl Queue {
    /// Those who are there at the start are taken to have entered at a steady pace, and to have been lost at
    /// `exit_rate` since, as in the equations.
    pub(crate) fn at_start(t: f64, size: f64, length: f64, exit_rate: f64) -> Self {
        let mut queue = Self { length, ..Self::default() };
        queue.admit(size, Cohort { earliest: t, latest: t + length, tilt: exit_rate });
        queue
    }

    /// Each of `size` members is due in one of the periods, with a chance in proportion to its size.
    pub(crate) fn due(size: f64, length: f64, periods: &[Departures], stream: &mut Stream) -> Self {
        let mut queue = Self { length, ..Self::default() };
        let mut members_left = size;
        let mut weight_left: f64 = periods.iter().map(|period| period.size).sum();
        for (position, period) in periods.iter().enumerate() {
            let takes_all = position + 1 == periods.len() || period.size >= weight_left;
            let members = if takes_all {
                members_left
            } else {
                stream.binomial(members_left, period.size / weight_left)
            };
            queue.admit(members, Cohort { earliest: period.earliest, latest: period.latest, tilt: 0.0 });
            members_left -= members;
            weight_left -= period.size;
        }
        queue
    }

    pub(crate) fn admit(&mut self, size: f64, cohort: Cohort) {
        if size <= 0.0 {
            return;
        }
        if self.sizes.total() == 0.0 {
            self.next_exit = None;
        }
        if self.cohorts[self.front..].last() == Some(&cohort) {
            let last = self.cohorts.len() - 1;
            return self.sizes.set(last, self.sizes.get(last) + size);
        }
        if self.cohorts.len() == self.sizes.capacity() {
            self.drop_empty_cohorts();
        }
        self.sizes.set(self.cohorts.len(), size);
        self.cohorts.push(cohort);
    }

    /// Makes room for as many cohorts again as there are.
    fn drop_empty_cohorts(&mut self) {
        let kept: Vec<usize> =
            (0..self.cohorts.len()).filter(|&cohort| self.sizes.get(cohort) > 0.0).collect();
        let mut sizes = SumTree::new(2 * kept.len());
        sizes.set_all(kept.iter().map(|&cohort| self.sizes.get(cohort)).enumerate());
        self.cohorts = kept.iter().map(|&cohort| self.cohorts[cohort]).collect();
        self.sizes = sizes;
        self.front = 0;
    }

    /// Follows a change of the compartment to `size`, in which at least `arrivals` have entered as `cohort`.
    pub(crate) fn follow(&mut self, size: f64, arrivals: f64, cohort: Cohort, stream: &mut Stream) {
        let stayers = (size - arrivals).clamp(0.0, self.sizes.total());
        self.remove(self.sizes.total() - stayers, stream);
        self.admit(size - stayers, cohort);
    }

    /// Takes out members at random.
    pub(crate) fn remove(&mut self, mut count: f64, stream: &mut Stream) {
        if count > (self.cohorts.len() - self.front) as f64 + 8.0 {
            let sizes: Vec<f64> =
                (self.front..self.cohorts.len()).map(|cohort| self.sizes.get(cohort)).collect();
            let remaining = random_subset(&sizes, self.sizes.total() - count, stream);
            self.sizes.set_all((self.front..).zip(remaining));
            self.next_exit = None;
            return;
        }
        while count > 0.0 {
            let Some(cohort) = self.sizes.find(stream.uniform() * self.sizes.total()) else { continue };
            self.sizes.set(cohort, self.sizes.get(cohort) - 1.0);
            count -= 1.0;
            if cohort == self.front {
                self.next_exit = None;
            }
        }
    }

    fn first(&mut self) -> Option<(Cohort, f64)> {
        while self.front < self.cohorts.len() && self.sizes.get(self.front) == 0.0 {
            self.front += 1;
        }
        self.cohorts.get(self.front).map(|&cohort| (cohort, self.sizes.get(self.front)))
    }

    /// The time of the next exit, given that none was missed up to `now`.
    pub(crate) fn next_exit(&mut self, now: f64, stream: &mut Stream) -> f64 {
        if let Some(drawn) = self.next_exit {
            return drawn;
        }
        let exit = match self.first() {
            None => f64::INFINITY,
            Some((cohort, _)) if cohort.earliest.max(now) >= cohort.latest => cohort.latest,
            Some((cohort, size)) => {
                let waiting = Cohort { earliest: cohort.earliest.max(now), ..cohort };
                // The first of n exits leaves a survival that is the largest of n uniform numbers.
                waiting.time_of_survival(libm::exp(-stream.exponential() / size))
            }
        };
        *self.next_exit.insert(exit)
    }

    /// Lets the time of the next exit be drawn anew, as a copy of a run needs.
    pub(crate) fn forget_next_exit(&mut self) {
        self.next_exit = None;
    }

    /// Takes out the one whose exit is next.
    pub(crate) fn release_next(&mut self) {
        if let Some((_, size)) = self.first() {
            self.sizes.set(self.front, size - 1.0);
        }
        self.next_exit = None;
    }

    /// Takes out all whose exit is by `t`, and returns their number.
    pub(crate) fn release_by(&mut self, t: f64, stream: &mut Stream) -> f64 {
        let rounding = slack(t.abs().max(self.length));
        let mut released = 0.0;
        while let Some((cohort, size)) = self.first() {
            if cohort.latest <= t + rounding {
                released += size;
                self.sizes.set(self.front, 0.0);
                continue;
            }
            if cohort.earliest < t - rounding {
                let stayers = stream.binomial(size, cohort.survival(t));
                released += size - stayers;
                self.sizes.set(self.front, stayers);
                self.cohorts[self.front].earliest = t;
            }
            break;
        }
        released
    }
}

/// How many of each group are among `wanted` members that are drawn without replacement.
///
/// Each member is first drawn independently. That treats all alike, and so does drawing the few that are then missing from
/// the rest, or the few that are too many from the drawn. So the subset is exactly uniform.
fn random_subset(groups: &[f64], wanted: f64, stream: &mut Stream) -> Vec<f64> {
    let total: f64 = groups.iter().sum();
    let mut drawn = vec![0.0; groups.len()];
    let mut drawn_total = 0.0;
    while drawn_total != wanted {
        let missing = wanted - drawn_total;
        let candidates = if missing > 0.0 { total - drawn_total } else { drawn_total };
        for (drawn, &group) in drawn.iter_mut().zip(groups) {
            let members = if missing > 0.0 { group - *drawn } else { *drawn };
            *drawn += stream.binomial(members, missing.abs() / candidates).copysign(missing);
        }
        drawn_total = drawn.iter().sum();
    }
    drawn
}
