use super::ticks::Ruler;
use super::*;

fn figure(name: &str, scale: Scale, points: Vec<(f64, f64)>) -> Figure {
    let bands = vec![Band { name: name.into(), points: points.iter().map(|&(x, y)| (x, -y, y)).collect() }];
    let estimate = |&(x, y): &(f64, f64)| Estimate { value: y, interval: Some((x, y)) };
    let bars = vec![Bar { label: name.into(), values: points.iter().map(estimate).collect() }];
    let styles = [Style::Line, Style::Marked, Style::Points, Style::Guide];
    let series = styles.map(|style| Series::new(name, style, points.clone())).into();
    let axis = Axis::new(name, scale);
    let lines = LinePanel { title: name.into(), x: axis.clone(), y: axis, series, bands };
    let panels = vec![Panel::Lines(lines), Panel::Bars(BarPanel { bars, ..BarPanel::default() })];
    Figure { title: name.into(), panels }
}

#[test]
fn any_values_stay_on_the_page() {
    let values =
        [0.0, -1.0, 1.0, 1.0 + 1e-15, 5e-324, 1e-299, 1e12, 1e300, f64::MAX, f64::INFINITY, f64::NAN];
    for scale in [Scale::Linear, Scale::Log, Scale::Dates] {
        assert!(figure("", scale, Vec::new()).svg().unwrap().contains("no values"));
        for (a, b) in values.iter().flat_map(|&a| values.map(|b| (a, b))) {
            let scene = grid::lay_out(&figure("x", scale, vec![(a, a), (b, b)])).unwrap();
            for shape in &scene.shapes {
                if let scene::Shape::Line { points, .. } | scene::Shape::Area { points, .. } = shape {
                    let inside =
                        |(x, y): &_| (0.0..scene.width).contains(x) && (0.0..scene.height).contains(y);
                    assert!(points.iter().all(inside), "{scale:?} {a} {b}");
                }
            }
        }
    }
}

#[test]
fn text_stays_text() {
    let svg = figure("<b>β&\u{1}", Scale::Linear, vec![(0.0, 1.0)]).svg().unwrap();
    assert!(svg.contains("&lt;b&gt;β&amp;") && !svg.contains("<b>") && !svg.contains('\u{1}'));
}

#[test]
fn the_extension_chooses_the_format() {
    let png = Format::from_path(Path::new("a.PNG")).unwrap();
    assert!(
        figure("β", Scale::Log, vec![(1.0, 2.0), (3.0, 4.0)]).render(png).unwrap().starts_with(b"\x89PNG")
    );
    assert!(Format::from_path(Path::new("a.pdf")).is_err());
}

#[test]
fn ticks_are_round_at_any_magnitude() {
    let labels = |scale, low, high| {
        let ticks = Ruler::new(scale, Some((low, high)), 0.0, 3.0).ticks;
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(labels(Scale::Linear, -0.1, 0.2), "−0.1 0 0.1 0.2");
    assert_eq!(labels(Scale::Linear, 0.0, 1.5e-15), "0 5×10⁻¹⁶ 1×10⁻¹⁵ 1.5×10⁻¹⁵");
    assert_eq!(labels(Scale::Linear, 0.0, 2.1e12), "0 1×10¹² 2×10¹²");
    assert_eq!(labels(Scale::Log, -15.0, 0.0), "10⁻¹⁵ 10⁻¹⁰ 10⁻⁵ 10⁰");
    assert_eq!(labels(Scale::Dates, 19_723.0, 19_810.0), "2024-01 2024-02 2024-03");
}

#[test]
fn thinning_keeps_ends_peaks_and_order() {
    let (mut long, mut short) = (Thinner::default(), Thinner::default());
    for x in (0..1_000_001).map(f64::from) {
        long.push(x, if x == 333_333.0 { 9.0 } else { x.sin() });
    }
    let points = long.finish();
    assert!(
        points.len() < 4100 && points.is_sorted_by(|a, b| a.0 < b.0) && points.contains(&(333_333.0, 9.0))
    );
    assert_eq!((points[0].0, points[points.len() - 1].0), (0.0, 1e6));
    (0..101).for_each(|x| short.push(f64::from(x), 1.0));
    assert_eq!(short.finish().len(), 101);
}
