//! A figure as pgfplots source, with the layout of its other forms and the document's own font.

use plotters::style::RGBColor;

use super::axis::label;
use super::layout::{Key, Layout};
use super::plot::Plot;
use super::series::{HOLLOW_SCALE, KEY_LINE, LINE_WIDTH};
use super::{Axis, LEGEND_KEY, Series, UNIT};
use crate::table::escape::line;
use crate::table::latex::latex;

/// LaTeX's usual distance between two lines, as a share of the font's size.
const LINE_SPACING: f64 = 1.2;

/// A filled mark's outline adds about so many pixels to its radius.
const OUTLINE: f64 = 0.8;

pub(super) fn picture(layout: &Layout) -> String {
    let mut lines =
        vec![r"% Drawn by meshbench. It needs \usepackage{pgfplots} in the preamble.".to_owned()];
    lines.extend(layout.notes.iter().map(|note| format!("% {}", line(note))));
    let size = layout.font_size;
    lines.push(format!(
        r"\begin{{tikzpicture}}[font=\fontsize{{{size}}}{{{:.1}}}\selectfont]",
        LINE_SPACING * size
    ));
    lines.push(r"\pgfplotsset{compat=1.16}".into());
    let [width, height] = layout.size.map(|pixels| layout.length(pixels.into()));
    lines.push(format!(r"\useasboundingbox (0,0) rectangle ({width},-{height});"));
    for (index, key) in layout.keys.iter().enumerate() {
        lines.extend([layout.style(index, key.series), layout.key(index, key)]);
    }
    lines.extend(layout.plots.iter().flat_map(|plot| layout.axis(plot)));
    lines.push("\\end{tikzpicture}%\n".into());
    lines.join("\n")
}

impl Layout<'_> {
    fn length(&self, pixels: f64) -> String {
        format!("{:.2}bp", pixels * self.points_per_pixel)
    }

    /// A text in the lines that it was fitted into, or whole if it is LaTeX of the user's.
    fn text(&self, whole: &String, lines: &[String]) -> String {
        if self.latex_texts.contains(whole) {
            return line(whole);
        }
        lines.iter().map(|line| latex(line)).collect::<Vec<_>>().join(r"\\{}")
    }

    /// Defines `curve N`, which every panel and the legend use.
    fn style(&self, index: usize, key: &Series) -> String {
        let in_units = |units: f64| self.length(units / f64::from(UNIT));
        let RGBColor(red, green, blue) = key.style.colour();
        let dashes: Vec<String> = (key.style.dashes().chunks(2))
            .map(|pair| format!("on {} off {}", in_units(pair[0].into()), in_units(pair[1].into())))
            .collect();
        let dashes = if dashes.is_empty() {
            "solid".into()
        } else {
            format!("dash pattern={}", dashes.join(" "))
        };
        let style = if key.is_published { key.style.hollow() } else { key.style };
        let (mark, turn, radius) = style.pgf_marker();
        let (radius, fill) = if key.is_published {
            (HOLLOW_SCALE * radius, ", fill=white")
        } else {
            (radius - OUTLINE, "")
        };
        format!(
            "\\definecolor{{curve{index}}}{{RGB}}{{{red},{green},{blue}}}\n\
             \\tikzset{{curve {index}/.style={{color=curve{index}, line width={}, {dashes}, mark={mark}, mark size={}, \
             mark options={{solid, rotate={turn}{fill}}}}}}}",
            in_units(LINE_WIDTH.into()),
            self.length(radius)
        )
    }

    fn key(&self, index: usize, key: &Key) -> String {
        let [left, middle] = key.place;
        let place = |right: i32| {
            format!("({},-{})", self.length((left + right).into()), self.length(middle.into()))
        };
        format!(
            "\\draw[curve {index}] plot[mark indices=2] coordinates {{{}}};\n\\node[right, inner sep=0pt] at {} {{\\strut {}}};",
            [0, KEY_LINE / 2, KEY_LINE].map(place).join(" "),
            place(LEGEND_KEY),
            self.text(&key.series.name, std::slice::from_ref(&key.label))
        )
    }

    fn axis(&self, plot: &Plot) -> Vec<String> {
        let frame = plot.frame;
        let [left, top, width, height] = [frame.left, frame.top, frame.width, frame.height]
            .map(|pixels| self.length(pixels.into()));
        let title = self.text(&plot.chart.title, &plot.title);
        let x_title = self.text(&plot.x.title, &plot.x_title);
        let y_title = self.text(&plot.y.title, &plot.y_title);
        let mut lines = vec![
            r"\begin{axis}[".to_owned(),
            format!("  at={{({left},-{top})}}, anchor=north west, scale only axis, width={width}, height={height},"),
            format!("  title={{{title}}}, xlabel={{{x_title}}}, ylabel={{{y_title}}},"),
            scale('x', &plot.x),
            scale('y', &plot.y),
            "  every axis title/.style={at={(0.5,1)}, above, inner sep=2pt, align=center},".into(),
            "  label style={inner sep=1pt, align=center}, tick label style={inner sep=2pt}, scaled ticks=false,".into(),
            "  axis lines*=left, tick align=outside, major tick length=2.5pt, grid=major, grid style={black!11},".into(),
        ];
        lines.push("]".into());

        for series in plot.chart.series.iter().rev() {
            let index = self.keys.iter().take_while(|key| key.series.style != series.style).count();
            lines.push(format!("% {}", line(&series.name)));
            let path = plot.near_frame(&series.line);
            let places = series.marks.iter().map(|mark| mark.at);
            let is_all_marked = series.line.len() <= series.marks.len();
            let marks = if is_all_marked { "" } else { ", no marks" };
            lines.extend(add_plot(&format!("curve {index}{marks}"), path));
            let off_line = places.filter(|at| !is_all_marked || !series.line.contains(at));
            let off_line = off_line.filter(|&at| plot.chart.admits(at)).collect();
            lines.extend(add_plot(&format!("curve {index}, only marks"), off_line));
        }
        lines.push(r"\end{axis}".into());
        lines
    }
}

fn scale(name: char, axis: &Axis) -> String {
    let mode = if axis.is_logarithmic { "log" } else { "linear" };
    let [low, high] = axis.ends().map(number);
    let ticks = axis.ticks.iter().map(|&tick| label(tick)).collect::<Vec<_>>().join(",");
    format!(
        "  {name}mode={mode}, {name}min={low}, {name}max={high}, {name}tick={{{ticks}}}, {name}ticklabels={{{ticks}}}, {name}minorticks=false,"
    )
}

fn number(value: f64) -> String {
    label(format!("{value:.6e}").parse().unwrap_or(value))
}

fn add_plot(style: &str, points: Vec<[f64; 2]>) -> Option<String> {
    let pairs: Vec<String> =
        points.iter().map(|&[x, y]| format!("({},{})", number(x), number(y))).collect();
    (!pairs.is_empty())
        .then(|| format!(r"\addplot[{style}, forget plot] coordinates {{{}}};", pairs.join(" ")))
}
