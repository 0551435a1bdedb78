//! Time against size on logarithmic axes, as SVG.

use super::{duration, group_by};
use crate::html::escape;
use crate::sweep::{GENERATED, Row};

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#888888"];
const LEFT: f64 = 64.0;
const RIGHT: f64 = 540.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 290.0;
const LEGEND_STEP: f64 = 18.0;

/// Maps whole powers of ten to a stretch of the picture.
struct Axis {
    powers: (i32, i32),
    ends: (f64, f64),
}

impl Axis {
    fn around(values: impl Iterator<Item = f64> + Clone, ends: (f64, f64)) -> Option<Axis> {
        let low = values.clone().reduce(f64::min)?.log10().floor() as i32;
        let high = values.reduce(f64::max)?.log10().ceil() as i32;
        Some(Axis { powers: (low, high.max(low + 1)), ends })
    }

    fn place(&self, value: f64) -> f64 {
        let ((low, high), (start, end)) = (self.powers, self.ends);
        start + (end - start) * (value.log10() - f64::from(low)) / f64::from(high - low)
    }

    /// Each power of ten, with its place.
    fn ticks(&self) -> impl Iterator<Item = (i32, f64)> {
        (self.powers.0..=self.powers.1).map(|power| (power, self.place(10f64.powi(power))))
    }
}

fn point(row: &Row) -> Option<(f64, f64)> {
    Some((row.point.as_ref()?.value as f64, row.median_ms.filter(|&time| time > 0.0)?))
}

/// The plot of one program's rows, if they were timed at several sizes.
pub fn scaling(rows: &[&Row]) -> Option<String> {
    let timed: Vec<&Row> = rows.iter().copied().filter(|row| point(row).is_some()).collect();
    timed.iter().find(|row| row.point != timed[0].point)?;
    let points = timed.iter().filter_map(|row| point(row));
    let across = Axis::around(points.clone().map(|point| point.0), (LEFT, RIGHT))?;
    let up = Axis::around(points.map(|point| point.1), (BOTTOM, TOP))?;
    let name = escape(&timed[0].point.as_ref()?.name);
    let series = group_by(timed, Row::contender);
    let curves: String =
        series.iter().enumerate().map(|(at, (label, rows))| curve(at, label, rows, &across, &up)).collect();
    let height = (BOTTOM + 44.0).max(TOP + LEGEND_STEP * (series.len() + 1) as f64);
    Some(format!(
        "<svg viewBox=\"0 0 800 {height}\" role=\"img\" aria-label=\"Time against {name}, on logarithmic axes\">\n\
         {}<text x=\"{}\" y=\"{}\" text-anchor=\"middle\">{name}</text>\n{curves}</svg>\n",
        grid(&across, &up),
        (LEFT + RIGHT) / 2.0,
        BOTTOM + 38.0,
    ))
}

fn grid(across: &Axis, up: &Axis) -> String {
    let upright = across.ticks().map(|(power, x)| {
        format!(
            "<path class=\"grid\" d=\"M{x:.1} {TOP}V{BOTTOM}\"/><text x=\"{x:.1}\" y=\"{}\" text-anchor=\"middle\">\
             10<tspan dy=\"-5\" font-size=\"9\">{power}</tspan></text>\n",
            BOTTOM + 20.0
        )
    });
    let level = up.ticks().map(|(power, y)| {
        let label = duration(10f64.powi(power)).replace(".00 ", " ").replace(".0 ", " ");
        format!(
            "<path class=\"grid\" d=\"M{LEFT} {y:.1}H{RIGHT}\"/><text x=\"{}\" y=\"{:.1}\" text-anchor=\"end\">{label}</text>\n",
            LEFT - 6.0,
            y + 4.0
        )
    });
    upright.chain(level).collect()
}

/// A line with its points and its entry in the legend. A rival's is dashed.
fn curve(at: usize, label: &str, rows: &[&Row], across: &Axis, up: &Axis) -> String {
    let (colour, label) = (COLOURS[at % COLOURS.len()], escape(label));
    let dashes = if rows[0].variant == GENERATED { "none" } else { "5 4" };
    let mut points: Vec<(f64, f64)> = rows.iter().filter_map(|row| point(row)).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut path, mut dots) = (String::new(), String::new());
    for (size, time) in points {
        let (x, y) = (across.place(size), up.place(time));
        path += &format!("{}{x:.1} {y:.1}", if path.is_empty() { 'M' } else { 'L' });
        let title = format!("{label} at {size}: {}", duration(time));
        dots += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\" fill=\"{colour}\"><title>{title}</title></circle>"
        );
    }
    let (x, y) = (RIGHT + 20.0, TOP + LEGEND_STEP * (at as f64 + 0.5));
    format!(
        "<path class=\"curve\" stroke=\"{colour}\" stroke-dasharray=\"{dashes}\" d=\"{path}M{x} {y}h24\"/>{dots}\
         <text x=\"{}\" y=\"{}\">{label}</text>\n",
        x + 30.0,
        y + 4.0
    )
}
