//! A report as a list of blocks, written out as one page, as Markdown and as files for papers.

use std::collections::{HashMap, HashSet};

use anyhow::Result;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rayon::prelude::*;

use super::chart::{Drawing, Style};
use crate::saved::Files;
use crate::table::Table;
use crate::table::escape::{file_stem, markdown, slug, xml};

/// What the page's script shows on a point that is pointed at or clicked.
const OVERLAYS: &str = "<div id=\"hint\" hidden></div>\n<div id=\"command\" hidden>To watch this point: \
                        <code></code> <button id=\"copy\">Copy</button> <button id=\"close\">Close</button></div>\n";

pub(crate) enum Block {
    Heading(String),
    Subheading(String),
    Text(String),
    /// A paragraph after a word in bold.
    Labelled(&'static str, String),
    /// Never holds users' text.
    Command(&'static str),
    Table(Table),
    /// Too long to read through: folded under its title on the page, and a link in Markdown.
    LinkedTable(String, Table),
    /// Alternatives by name, of which the page shows one at a time.
    Charts(Vec<(String, Drawing)>),
    /// The same, where Markdown also links to those after the first.
    Variants(Vec<(String, Drawing)>),
    /// Charts that another block has too, and saves. The page gives each a tab.
    Recap(Vec<(String, Drawing)>),
    /// The curves that can be hidden.
    Switches(Vec<(String, Style)>),
    /// Markdown leaves them out, since it may be published where the meshes may not be.
    Pictures(Vec<Picture>),
    /// Says in Markdown where the pictures before it are.
    PicturesElsewhere,
    Page(Page),
}

/// A further page, and the link to it.
pub(crate) struct Page {
    /// The stem of its files.
    pub name: &'static str,
    pub link: &'static str,
    pub title: String,
    pub blocks: Vec<Block>,
}

pub(crate) struct Picture {
    pub name: String,
    pub caption: String,
    pub png: Vec<u8>,
}

pub(crate) struct Document {
    pub title: String,
    pub blocks: Vec<Block>,
}

impl Document {
    pub fn files(mut self) -> Result<Files> {
        self.make_names_unique();
        let mut files = vec![
            ("index.html".into(), to_html(&self.title, &self.blocks).into_bytes()),
            ("report.md".into(), to_markdown(&self.title, &self.blocks).into_bytes()),
        ];
        files.extend(all_exports(&self.blocks)?);
        Ok(files)
    }

    /// For the charts' texts with letters that the built-in font lacks.
    pub fn font_warning(&mut self) -> Option<String> {
        let mut texts: Vec<&str> = Vec::new();
        for block in with_those_of_pages(&mut self.blocks) {
            if let Block::Charts(charts) | Block::Variants(charts) = block {
                texts.extend(charts.iter().flat_map(|(_, chart)| chart.unprintable_texts()));
            }
        }
        // A name also stands within longer titles, which need no mention.
        texts.sort_by_key(|text| (text.len(), *text));
        let mut shortest: Vec<&str> = Vec::new();
        for text in texts {
            if !shortest.iter().any(|known| text.contains(known)) {
                shortest.push(text);
            }
        }
        (!shortest.is_empty()).then(|| {
            format!(
                "the built-in font lacks letters of `{}`, so only the page and the SVG charts can show them",
                shortest.join("`, `")
            )
        })
    }

    /// Also where a file system ignores case.
    fn make_names_unique(&mut self) {
        let mut taken = HashSet::new();
        let mut claim = |name: &mut String| {
            let mut candidates = [file_stem(name)]
                .into_iter()
                .chain((2..).map(|number| format!("{}-{number}", file_stem(name))));
            *name = candidates
                .find(|candidate| taken.insert(candidate.to_lowercase()))
                .unwrap_or_default();
        };
        let mut saved_as = HashMap::new();
        for block in with_those_of_pages(&mut self.blocks) {
            match block {
                Block::Table(table) | Block::LinkedTable(_, table) => claim(&mut table.name),
                Block::Charts(charts) | Block::Variants(charts) => {
                    for (_, chart) in charts {
                        let given = chart.name.clone();
                        claim(&mut chart.name);
                        saved_as.insert(given, chart.name.clone());
                    }
                }
                Block::Pictures(pictures) => {
                    pictures.iter_mut().for_each(|picture| claim(&mut picture.name))
                }
                _ => {}
            }
        }
        for block in with_those_of_pages(&mut self.blocks) {
            if let Block::Recap(charts) = block {
                for (_, chart) in charts {
                    chart.name = saved_as.get(&chart.name).cloned().unwrap_or_default();
                }
            }
        }
    }
}

fn with_those_of_pages(blocks: &mut [Block]) -> Vec<&mut Block> {
    let mut all = Vec::new();
    for block in blocks {
        match block {
            Block::Page(page) => all.extend(&mut page.blocks),
            block => all.push(block),
        }
    }
    all
}

fn to_html(title: &str, blocks: &[Block]) -> String {
    let link = |block: &Block| match block {
        Block::Heading(text) => format!("<a href=\"#{}\">{}</a>", slug(text), xml(text)),
        _ => String::new(),
    };
    let links: String = blocks.iter().map(link).collect();
    let title = xml(title);
    let body: String = blocks.iter().map(block_to_html).collect();
    let style = include_str!("page.css");
    let script = include_str!("page.js");
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{style}</style>\n<h1>{title}</h1>\n<nav>{links}</nav>\n\
         {body}{OVERLAYS}<script>\n{script}</script>\n</html>\n"
    )
}

/// It links only to SVG and Markdown files, so that those two kinds make a report on their own.
fn to_markdown(title: &str, blocks: &[Block]) -> String {
    format!("# {}\n{}", markdown(title), blocks.iter().map(block_to_markdown).collect::<String>())
}

fn block_to_markdown(block: &Block) -> String {
    let link = |(name, chart): &(String, Drawing)| {
        format!("[{}](charts/{}.svg)", markdown(name), chart.name)
    };
    let first_of = |charts: &[(String, Drawing)]| {
        charts.first().map(|chart| format!("\n!{}\n", link(chart))).unwrap_or_default()
    };
    match block {
        Block::Heading(text) => format!("\n## {}\n", markdown(text)),
        Block::Subheading(text) => format!("\n### {}\n", markdown(text)),
        Block::Text(text) => format!("\n{}\n", markdown(text)),
        Block::Labelled(label, text) => format!("\n**{label}.** {}\n", markdown(text)),
        Block::Command(command) => format!("\n```sh\n{command}\n```\n"),
        Block::Table(table) => format!("\n{}", table.to_markdown()),
        Block::LinkedTable(title, table) => {
            format!("\n[{}](tables/{}.md)\n", markdown(&with_length(title, table)), table.name)
        }
        Block::Variants(charts) if charts.len() > 1 => {
            let others: Vec<String> = charts[1..].iter().map(link).collect();
            format!("{}\nThe same with {}.\n", first_of(charts), others.join(", or with "))
        }
        Block::Charts(charts) | Block::Variants(charts) | Block::Recap(charts) => first_of(charts),
        Block::PicturesElsewhere => {
            "\nThe run draws these pictures in `index.html` and in `pictures/`.\n".into()
        }
        Block::Page(page) => format!("\n[{}]({}.md)\n", page.link, page.name),
        Block::Switches(_) | Block::Pictures(_) => String::new(),
    }
}

fn with_length(title: &str, table: &Table) -> String {
    match table.rows.len() {
        1 => format!("{title} (1 row)"),
        rows => format!("{title} ({rows} rows)"),
    }
}

fn block_to_html(block: &Block) -> String {
    match block {
        Block::Heading(text) => format!("<h2 id=\"{}\">{}</h2>\n", slug(text), xml(text)),
        Block::Subheading(text) => format!("<h3>{}</h3>\n", xml(text)),
        Block::Text(text) => format!("<p>{}</p>\n", xml(text)),
        Block::Labelled(label, text) => format!("<p><b>{label}.</b> {}</p>\n", xml(text)),
        Block::PicturesElsewhere => String::new(),
        Block::Page(page) => format!("<p><a href=\"{}.html\">{}</a></p>\n", page.name, page.link),
        Block::Command(command) => format!("<pre>{}</pre>\n", xml(command)),
        Block::Table(table) => table.to_html(),
        Block::LinkedTable(title, table) => format!(
            "<details><summary>{}</summary>{}</details>\n",
            xml(&with_length(title, table)),
            table.to_html()
        ),
        Block::Charts(charts) | Block::Variants(charts) => {
            let options: String =
                charts.iter().map(|(name, _)| format!("<option>{}</option>", xml(name))).collect();
            one_at_a_time(charts, format!("<select aria-label=\"Chart\">{options}</select>"))
        }
        Block::Recap(charts) => {
            let tab = |(index, (name, _)): (usize, &(String, Drawing))| {
                format!("<button aria-pressed=\"{}\">{}</button>", index == 0, xml(name))
            };
            let tabs: String = charts.iter().enumerate().map(tab).collect();
            one_at_a_time(charts, format!("<div class=\"tabs\">{tabs}</div>"))
        }
        Block::Switches(curves) => {
            let switch = |(name, style): &(String, Style)| {
                format!(
                    "<label style=\"border-color:{}\"><input type=\"checkbox\" checked value=\"{1}\">{1}</label>",
                    style.css_colour(),
                    xml(name)
                )
            };
            format!(
                "<div class=\"switches\">{}</div>\n",
                curves.iter().map(switch).collect::<String>()
            )
        }
        Block::Pictures(pictures) => {
            let figure = |Picture { caption, png, .. }: &Picture| {
                format!(
                    "<figure><img alt=\"\" src=\"data:image/png;base64,{}\"><figcaption>{}</figcaption></figure>\n",
                    BASE64_STANDARD.encode(png),
                    xml(caption)
                )
            };
            format!(
                "<div class=\"pictures\">{}</div>\n",
                pictures.iter().map(figure).collect::<String>()
            )
        }
    }
}

fn one_at_a_time(charts: &[(String, Drawing)], chooser: String) -> String {
    let mut html = if charts.len() > 1 { chooser } else { String::new() };
    for (index, (_, chart)) in charts.iter().enumerate() {
        let hidden = if index > 0 { " hidden" } else { "" };
        html += &format!("<figure{hidden}>{}</figure>\n", chart.to_inline_svg());
    }
    if charts.is_empty() { html } else { format!("<div class=\"charts\">{html}</div>\n") }
}

fn all_exports(blocks: &[Block]) -> Result<Files> {
    let each: Vec<Files> = blocks.par_iter().map(exports).collect::<Result<_>>()?;
    Ok(each.into_iter().flatten().collect())
}

fn exports(block: &Block) -> Result<Files> {
    let named = |folder: &str, name: &str, forms: Vec<(&str, Vec<u8>)>| -> Files {
        forms
            .into_iter()
            .map(|(extension, bytes)| (format!("{folder}/{name}.{extension}"), bytes))
            .collect()
    };
    Ok(match block {
        Block::Table(table) | Block::LinkedTable(_, table) => {
            let forms = vec![
                ("md", table.to_markdown().into()),
                ("tex", table.to_latex().into()),
                ("csv", table.to_csv()?),
                ("parquet", table.to_parquet()?),
            ];
            named("tables", &table.name, forms)
        }
        Block::Charts(charts) | Block::Variants(charts) => {
            let each: Vec<Files> = charts
                .par_iter()
                .map(|(_, chart)| Ok(named("charts", &chart.name, chart.exports()?)))
                .collect::<Result<_>>()?;
            each.concat()
        }
        Block::Pictures(pictures) => pictures
            .iter()
            .map(|picture| (format!("pictures/{}.png", picture.name), picture.png.clone()))
            .collect(),
        Block::Page(Page { name, title, blocks, .. }) => {
            let mut files = all_exports(blocks)?;
            files.push((format!("{name}.html"), to_html(title, blocks).into_bytes()));
            files.push((format!("{name}.md"), to_markdown(title, blocks).into_bytes()));
            files
        }
        _ => Vec::new(),
    })
}
