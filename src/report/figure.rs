//! A figure of a report, and the files that it is written to.

use rayon::prelude::*;

use crate::error::Result;
use crate::output::cell::CsvWriter;
use crate::output::{OutputFolder, in_memory};
use crate::plot::{Chart, Stroke, pdf, png};

/// The built-in engines. An engine's index here selects its line style, so add new ones at the end.
const STYLED: [&str; 18] = [
    "tcp",
    "lv08",
    "maxmin",
    "minshare",
    "narses",
    "naive",
    "maxmin-plain",
    "packet",
    "ns2",
    "lock",
    "slots",
    "reserve",
    "maxmin-pffla",
    "maxmin-node",
    "maxmin-edge",
    "maxmin-subgraph",
    "ns3",
    "linux",
];

/// A model's colour, dashes and marker. They depend on its name alone.
pub(super) fn stroke_of(model: &str) -> Stroke {
    let place = STYLED.iter().position(|name| *name == model);
    place.map_or_else(|| Stroke::of_name(model), Stroke::Model)
}

/// The formats in which plots are written, besides SVG.
#[derive(Clone, Copy)]
pub(crate) struct PlotFormats {
    pub png: bool,
    pub pdf: bool,
}

#[derive(Clone)]
pub(crate) struct Figure {
    /// The file's stem.
    pub name: String,
    pub title: String,
    pub how_to_read: &'static str,
    pub svg: String,
    /// The numbers that are drawn, as CSV.
    pub data: Vec<u8>,
}

impl Figure {
    pub fn new(name: &str, title: &str, how_to_read: &'static str, chart: &Chart) -> Self {
        let data = in_memory(|out| {
            let [x, y] = chart.axis_titles();
            let mut csv = CsvWriter::new(out);
            csv.texts(&["series", x, if y.is_empty() { "row" } else { y }])
                .end_row()?;
            for datum in chart.data() {
                csv.text(&datum.series).real(datum.x);
                match &datum.row {
                    Some(row) => csv.text(row),
                    None => csv.real(datum.y),
                };
                csv.end_row()?;
            }
            csv.finish()
        });
        Self {
            name: name.to_owned(),
            title: title.to_owned(),
            how_to_read,
            svg: chart.svg(),
            data,
        }
    }

    /// Adds each figure to `plots/` in the folder.
    pub fn write_all(all: &[Self], folder: &mut OutputFolder, formats: PlotFormats) -> Result<()> {
        let files = all.par_iter().flat_map_iter(|figure| {
            let contents = [
                ("svg", Some(figure.svg.clone().into_bytes())),
                ("csv", Some(figure.data.clone())),
                ("png", formats.png.then(|| png::from_svg(&figure.svg))),
                ("pdf", formats.pdf.then(|| pdf::from_svg(&figure.svg))),
            ];
            let path = |ending| format!("plots/{}.{ending}", figure.name);
            contents
                .into_iter()
                .filter_map(move |(ending, file)| Some((path(ending), file?)))
        });
        let files: Vec<(String, Vec<u8>)> = files.collect();
        files
            .into_iter()
            .try_for_each(|(path, content)| folder.add(&path, content))
    }
}
