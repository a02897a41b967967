//! Tables as people and their programs save them.

use std::io::Write;

use crate::support::*;

const CLEAN: &str = "flow,src,dst,bytes,start_s\n1,Zoë,2,1460000,0.5\n2,2,Zoë,730000,1.125\n";

fn workdir() -> Workdir {
    let workdir = Workdir::new();
    workdir
        .write(
            "nodes.csv",
            "node,up_bps,down_bps\nZoë,1e7,1e7\n2,1e7,1e7\n",
        )
        .list("[network]\nnodes = 'nodes.csv'", "");
    workdir
}

#[test]
fn every_form_gives_the_clean_result() {
    let workdir = workdir();
    let expected = workdir.write("flows.csv", CLEAN).records("maxmin");
    assert_close(&column(&expected, "finish_s"), &[1.7, 1.725], 1e-12);
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(CLEAN.as_bytes()).unwrap();
    let encoded = [
        format!("\u{feff}{CLEAN}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        CLEAN.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        CLEAN.chars().map(|c| c as u8).collect(),
        zipped.finish().unwrap(),
    ];
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('ë', "e\u{308}"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN
            .replace(',', ";")
            .replace('.', ",")
            .replace("1460000", "1.460.000")
            .replace("730000", "730.000"),
        CLEAN
            .replace("1460000", "1.46E+06")
            .replace("730000", "730000.0")
            .replace(",2,", ",2.0,"),
        CLEAN.replace('\n', ",,\n,,,,,,\n\n"),
        format!("Flows, by start\n\n{CLEAN}# the end\n"),
        ",Start (s),FLOW,src,dst, Bytes\n0,0.5,1,Zoë,2,1460000\n1,1.125,2,2,Zoë,730000".to_owned(),
    ];
    for form in encoded.into_iter().chain(texts.map(String::into_bytes)) {
        assert_eq!(
            workdir.write("flows.csv", &form).records("maxmin"),
            expected,
            "{}",
            String::from_utf8_lossy(&form)
        );
    }
}

#[test]
fn a_number_with_two_readings_is_refused() {
    let workdir = workdir();
    workdir.write(
        "flows.csv",
        "flow;src;dst;bytes;start_s\n1;Zoë;2;730.000;0\n",
    );
    workdir
        .run("run s.toml --engine maxmin")
        .fails(2, &["flows.csv:2: ", "730 or 730000"]);
}
