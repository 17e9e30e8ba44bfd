//! The range of an axis and its round ticks.

use malaria_tables::{format_date, parse_date};

use super::scene::{Anchor, INK, LABEL_SIZE, Pen, RULE, Rect, Scene, TICK_SIZE};
use super::{Scale, font};

/// Past this, the width of a range could overflow.
const HUGE: f64 = 1e300;
/// The room that `draw_below` needs.
pub(super) const BELOW: f64 = 48.0;

/// Where a value lies along an axis: itself or its logarithm. `None` if it cannot be drawn.
pub(super) fn coordinate(scale: Scale, value: f64) -> Option<f64> {
    Some(if scale == Scale::Log { value.log10() } else { value }).filter(|value| value.abs() <= HUGE)
}

pub(super) fn extent(coordinates: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    coordinates
        .map(|value| (value, value))
        .reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

/// A range of coordinates, never empty, with its labelled ticks.
pub(super) struct Ruler {
    low: f64,
    high: f64,
    pub(super) ticks: Vec<(f64, String)>,
    scale: Scale,
}

impl Ruler {
    /// About `count` intervals over `extent`, widened on each side by a share `margin` of it.
    pub(super) fn new(scale: Scale, extent: Option<(f64, f64)>, margin: f64, count: f64) -> Self {
        let (mut low, mut high) = extent.unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        // What varies only by rounding error is a constant.
        if high - low <= (1e-10 * size).max(if scale == Scale::Log { 1e-10 } else { 1.0 / HUGE }) {
            let half =
                if scale == Scale::Linear && size > 1e-290 { size / 10.0 } else { 1.0_f64.max(size / 1e9) };
            (low, high) = (low - half, high + half);
        }
        let pad = margin * (high - low);
        (low, high) = (low - pad, high + pad);
        let mut ticks = match scale {
            Scale::Log => logarithmic(low, high, count),
            Scale::Dates if size < 2e6 && high - low >= 2.0 => calendar(low, high, count),
            Scale::Dates if size < 2e6 => {
                let hours = linear(low * 24.0, high * 24.0, count).into_iter();
                hours.map(|(hour, _)| (hour / 24.0, format_date(hour / 24.0).replace('T', " "))).collect()
            }
            Scale::Linear | Scale::Dates => linear(low, high, count),
        };
        let slack = 1e-9 * (high - low);
        ticks.retain(|(at, _)| (low - slack..=high + slack).contains(at));
        Self { low, high, ticks, scale }
    }

    /// A ruler whose labels fit side by side in `width`.
    pub(super) fn across(scale: Scale, extent: Option<(f64, f64)>, margin: f64, width: f64) -> Self {
        let mut rulers =
            [8.0, 6.0, 5.0, 4.0, 3.0].into_iter().map(|count| Self::new(scale, extent, margin, count));
        let fits = |ruler: &Self| {
            let needed = ruler.label_width() + 16.0;
            ruler
                .ticks
                .windows(2)
                .all(|pair| (ruler.share(pair[1].0) - ruler.share(pair[0].0)) * width >= needed)
        };
        rulers.find(fits).unwrap_or_else(|| Self::new(scale, extent, margin, 2.0))
    }

    /// How far along the axis a coordinate lies, from 0 to 1.
    pub(super) fn share(&self, coordinate: f64) -> f64 {
        (coordinate - self.low) / (self.high - self.low)
    }

    pub(super) fn label_width(&self) -> f64 {
        self.ticks.iter().map(|(_, label)| font::width(label, TICK_SIZE)).fold(0.0, f64::max)
    }

    /// Draws the horizontal axis of `frame`. Labels keep inside `cell`.
    pub(super) fn draw_below(&self, scene: &mut Scene, frame: Rect, cell: Rect, label: &str) {
        let place = |at| frame.left + self.share(at) * frame.width();
        let (pen, y) = (Pen::solid(INK, 0.8), frame.bottom);
        for (at, text) in &self.ticks {
            let x = place(*at);
            scene.line(&[(x, frame.top), (x, y)], Pen::solid(RULE, 0.8));
            scene.line(&[(x, y), (x, y + 4.5)], pen);
            let x = x.min(cell.right - font::width(text, TICK_SIZE) / 2.0);
            scene.text(text, (x, y + 14.0), TICK_SIZE, Anchor::Middle, f64::INFINITY);
        }
        for x in self.minor_ticks().map(place) {
            scene.line(&[(x, y), (x, y + 2.5)], Pen::solid(INK, 0.5));
        }
        scene.text(label, (frame.centre().0, y + 33.0), LABEL_SIZE, Anchor::Middle, frame.width());
    }

    /// Draws the vertical axis of `frame`.
    pub(super) fn draw_left(&self, scene: &mut Scene, frame: Rect, label: &str) {
        let place = |at| frame.bottom - self.share(at) * frame.height();
        let (pen, x) = (Pen::solid(INK, 0.8), frame.left);
        for (at, text) in &self.ticks {
            let y = place(*at);
            scene.line(&[(x, y), (frame.right, y)], Pen::solid(RULE, 0.8));
            scene.line(&[(x - 4.5, y), (x, y)], pen);
            scene.text(text, (x - 8.0, y), TICK_SIZE, Anchor::End, f64::INFINITY);
        }
        for y in self.minor_ticks().map(place) {
            scene.line(&[(x - 2.5, y), (x, y)], Pen::solid(INK, 0.5));
        }
        scene.text(
            label,
            (x - self.label_width() - 22.0, frame.centre().1),
            LABEL_SIZE,
            Anchor::Upward,
            frame.height(),
        );
    }

    /// The multiples 2 to 9 in each decade, where there is room for them.
    fn minor_ticks(&self) -> impl Iterator<Item = f64> {
        let shown = self.scale == Scale::Log && self.high - self.low <= 7.0;
        let decades = if shown { self.low.floor() as i32..self.high.ceil() as i32 } else { 0..0 };
        let ticks = decades.flat_map(|decade| (1..10).map(move |m| f64::from(decade) + f64::from(m).log10()));
        ticks.filter(|at| (self.low..=self.high).contains(at))
    }
}

/// The least of 1, 2 and 5 times a power of ten that reaches `rough`, as that digit and power.
fn round_step(rough: f64) -> (i64, i32) {
    let power = rough.log10().floor();
    let digit = [1, 2, 5].into_iter().find(|&digit| digit as f64 * 10_f64.powf(power) >= rough * 0.999);
    digit.map_or((1, power as i32 + 1), |digit| (digit, power as i32))
}

fn multiples(low: f64, high: f64, step: f64) -> impl Iterator<Item = i64> {
    ((low / step).floor() as i64..=(high / step).ceil() as i64).take(100)
}

fn linear(low: f64, high: f64, count: f64) -> Vec<(f64, String)> {
    let (digit, power) = round_step((high - low) / count);
    let step = digit as f64 * 10_f64.powf(f64::from(power));
    let size = low.abs().max(high.abs());
    let label = |k: i64| match k {
        0 => "0".into(),
        _ if (1e-3..1e6).contains(&size) => format!("{:.*}", (-power).max(0) as usize, k as f64 * step),
        _ => scientific(k * digit, power),
    };
    multiples(low, high, step).map(|k| (k as f64 * step, label(k).replace('-', "−"))).collect()
}

fn logarithmic(low: f64, high: f64, count: f64) -> Vec<(f64, String)> {
    if high - low < 0.8 && low > -290.0 && high < 290.0 {
        let ticks = linear(10_f64.powf(low), 10_f64.powf(high), count.min(5.0));
        return ticks.into_iter().map(|(value, label)| (value.log10(), label)).collect();
    }
    let (digit, power) = round_step(((high - low) / (count + 2.0)).max(1.0));
    let stride = digit * 10_i64.pow(power as u32);
    let digits: &[i64] = if high - low < (count / 3.0).max(2.0) { &[1, 2, 5] } else { &[1] };
    let label = |digit: i64, decade: i32| match (digit, decade) {
        _ if low > -4.0 && high < 5.0 => {
            format!("{:.*}", (-decade).max(0) as usize, digit as f64 * 10_f64.powi(decade))
        }
        (1, _) => format!("10{}", superscript(decade)),
        _ => scientific(digit, decade),
    };
    let decades = multiples(low, high, stride as f64).map(|k| (k * stride) as i32);
    let ticks = decades.flat_map(|decade| digits.iter().map(move |&digit| (digit, decade)));
    ticks.map(|(digit, decade)| (f64::from(decade) + (digit as f64).log10(), label(digit, decade))).collect()
}

/// Whole days, or the first days of months or years.
fn calendar(low: f64, high: f64, count: f64) -> Vec<(f64, String)> {
    const MONTH: f64 = 365.2425 / 12.0;
    let rough = (high - low) / count;
    if let Some(step) = [1.0, 2.0, 3.0, 4.0, 7.0, 14.0].into_iter().find(|&step| step >= rough) {
        return multiples(low, high, step)
            .map(|k| k as f64 * step)
            .map(|day| (day, format_date(day)))
            .collect();
    }
    let months = [1, 2, 3, 4, 6, 12].into_iter().find(|&months| months as f64 * MONTH >= rough);
    let months = months.unwrap_or_else(|| {
        let (digit, power) = round_step(rough / (12.0 * MONTH));
        12 * digit * 10_i64.pow(power.max(0) as u32)
    });
    let tick = |k: i64| {
        let (year, month) = (1970 + (k * months).div_euclid(12), (k * months).rem_euclid(12) + 1);
        let label = if months < 12 { format!("{year}-{month:02}") } else { year.to_string() };
        Some((parse_date(&format!("{year:04}-{month:02}-01")).ok()?, label))
    };
    multiples(low, high, months as f64 * MONTH).filter_map(tick).collect()
}

/// `whole` × 10^`power` as `2.5×10⁻⁷`, from its digits, so that no rounding error shows.
fn scientific(whole: i64, power: i32) -> String {
    let digits = whole.unsigned_abs().to_string();
    let (first, rest) = digits.split_at(1);
    let mantissa = format!("{}{first}.{rest}", if whole < 0 { "-" } else { "" });
    let mantissa = mantissa.trim_end_matches('0').trim_end_matches('.');
    format!("{mantissa}×10{}", superscript(power + rest.len() as i32))
}

fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    power.to_string().chars().map(|c| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize])).collect()
}
