//! One page that needs no script and no network.

use super::{
    Table, agreement, duration, group_by, is_timed, means, memory, plot, problems, ratio, setting, speed_up,
    summary, yardstick,
};
use crate::html::{escape, page};
use crate::sweep::{GENERATED, Row};

const TITLE: &str = "Rosetta results";
const STYLE: &str = include_str!("report.css");

pub fn html(rows: &[Row]) -> String {
    let overview: String = means(rows).iter().chain([&agreement(rows)]).map(table).collect();
    let note = |(what, message): (String, String)| {
        format!("<details><summary>{}</summary><pre>{}</pre></details>\n", escape(&what), escape(&message))
    };
    let notes: String = problems(rows).into_iter().map(note).collect();
    let fact =
        |(name, value): (String, String)| format!("<dt>{}</dt><dd>{}</dd>\n", escape(&name), escape(&value));
    let facts: String = setting(rows).into_iter().map(fact).collect();
    let scale = Scale::of(rows);
    let programs = group_by(rows, |row| row.program.clone());
    let programs: String = programs.iter().map(|(name, members)| program(name, members, &scale)).collect();
    let key = if is_timed(rows) { KEY } else { "" };
    let summary = escape(&summary(rows));
    let body = format!(
        "<h1>{TITLE}</h1>\n<p>{summary}</p>\n{overview}{notes}{key}{programs}<h2>Setting</h2>\n<dl>\n{facts}</dl>\n"
    );
    page(TITLE, STYLE, &body, None)
}

const KEY: &str = "<p class=\"key\">Bars show speed-up on a logarithmic scale: to the right of the line is faster. \
    <span class=\"generated\"></span> generated, <span class=\"rival\"></span> written directly in that language. \
    Open a bar for the code that was timed.</p>\n";

fn table(table: &Table) -> String {
    let line = |tag: &str, cells: &[String]| {
        let cell = |(column, text): (usize, &String)| {
            let class = match text.as_str() {
                _ if table.numeric.contains(&column) => "number",
                "ok" => "good",
                "MISMATCH" | "failed" | "timed out" => "bad",
                _ => "",
            };
            format!("<{tag} class=\"{class}\">{}</{tag}>", escape(text))
        };
        format!("<tr>{}</tr>\n", cells.iter().enumerate().map(cell).collect::<String>())
    };
    let lines: String = table.lines.iter().map(|cells| line("td", cells)).collect();
    format!("<div class=\"wide\"><table>\n{}{lines}</table></div>\n", line("th", &table.header))
}

/// The logarithms of the least and the greatest speed-up, so that all bars can be compared.
struct Scale {
    low: f64,
    high: f64,
}

impl Scale {
    fn of(rows: &[Row]) -> Scale {
        let mut scale = Scale { low: 0.0, high: 2f64.ln() };
        for (_, members) in group_by(rows, Row::subject) {
            for ratio in members.iter().filter_map(|row| speed_up(row, yardstick(&members))) {
                (scale.low, scale.high) = (scale.low.min(ratio.ln()), scale.high.max(ratio.ln()));
            }
        }
        scale
    }

    fn percent(&self, ratio: f64) -> f64 {
        99.0 * (ratio.ln() - self.low) / (self.high - self.low)
    }
}

fn program(name: &str, members: &[&Row], scale: &Scale) -> String {
    let first = members[0];
    let bars = |(_, members): (String, Vec<&Row>)| {
        let over = yardstick(&members);
        let size = members[0].point.iter().map(|point| point.to_string());
        let caption: Vec<String> =
            size.chain(over.map(|over| format!("speed-up over {}", over.contender()))).collect();
        let bars: String = members.iter().map(|row| bar(row, over, scale)).collect();
        format!("<h3>{}</h3>\n{bars}", escape(&caption.join(": ")))
    };
    format!(
        "<section>\n<h2>{}</h2>\n<p>{}</p>\n<details><summary>Source</summary><pre>{}</pre></details>\n{}{}</section>\n",
        escape(name),
        escape(&first.description),
        escape(&first.source),
        plot::scaling(members).map(|plot| format!("<div class=\"wide\">{plot}</div>\n")).unwrap_or_default(),
        group_by(members.iter().copied(), Row::subject).into_iter().map(bars).collect::<String>(),
    )
}

fn bar(row: &Row, over: Option<&Row>, scale: &Scale) -> String {
    let speed_up = speed_up(row, over);
    let one = scale.percent(1.0);
    let drawn = speed_up.map_or(row.status_word().into(), |ratio| {
        let (end, kind) = (scale.percent(ratio), if row.variant == GENERATED { "generated" } else { "rival" });
        let (left, width) = (end.min(one), (end - one).abs());
        format!("<i style=\"left:{one:.1}%\"></i><b class=\"{kind}\" style=\"left:{left:.1}%;width:{width:.1}%\"></b>")
    });
    let facts = [
        row.spread.map(|spread| format!("spread {:.1}% over {} samples", 100.0 * spread, row.runs_ms.len())),
        row.compile_ms.map(|time| format!("compiled in {}", duration(time))),
        memory(row).map(|peak| format!("peak memory {peak}")),
        row.change.as_ref().map(|change| format!("against the baseline: {change}")),
    ];
    let facts = facts.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let texts = [row.message.clone().unwrap_or_default(), row.commands.join("\n"), row.code.clone()];
    let texts: String = texts
        .iter()
        .filter(|text| !text.is_empty())
        .map(|text| format!("<pre>{}</pre>", escape(text)))
        .collect();
    format!(
        "<details class=\"bar\"><summary><span>{}</span><span class=\"track\">{drawn}</span>\
         <span class=\"number\">{}</span><span class=\"number\">{}</span></summary><p>{}</p>{texts}</details>\n",
        escape(&row.contender()),
        speed_up.map(ratio).unwrap_or_default(),
        row.median_ms.map(duration).unwrap_or_default(),
        escape(&facts),
    )
}
