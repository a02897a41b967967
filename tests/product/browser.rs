//! The report in a real browser.

use crate::support::*;

/// Added to a copy of the page, to say what the browser laid out and fetched.
const PROBE: &str = "<script>
const plots = [...document.querySelectorAll('svg')];
const within = (inner, outer) => inner.left >= outer.left - 1 && inner.right <= outer.right + 1
    && inner.top >= outer.top - 1 && inner.bottom <= outer.bottom + 1;
const clipped = plots.flatMap(plot => [...plot.querySelectorAll('text')]
    .filter(text => !within(text.getBoundingClientRect(), plot.getBoundingClientRect())));
const page = document.documentElement;
document.title = `plots=${plots.filter(plot => plot.clientHeight > 100).length} clipped=${clipped.length}`
    + ` fetched=${performance.getEntriesByType('resource').length} overflows=${page.scrollWidth > page.clientWidth}`;
</script>";

#[test]
#[ignore = "needs Chromium"]
fn the_report_opens_offline_with_every_plot_whole() {
    let desk = Desk::new();
    desk.run("validate short-flows --out out").ok();
    let page = desk.read("out/report.html");
    assert!(!["src=", "href=", "url(", "@import"].iter().any(|fetch| page.contains(fetch)));
    desk.write("probed.html", page.replace("</body>", &format!("{PROBE}</body>")));
    for size in ["1200,900", "500,900"] {
        let mut chromium = desk.program(std::env::var("CHROMIUM").unwrap_or("chromium".to_owned()));
        chromium.args(["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]);
        chromium.args(["--disable-component-update", "--user-data-dir=profile", "--dump-dom"]);
        #[cfg(unix)]
        chromium.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
        let shown = Ran::of(chromium.arg(format!("--window-size={size}")).arg(desk.path("probed.html"))).ok();
        let title = shown.split("<title>").nth(1).and_then(|rest| rest.split('<').next());
        assert_eq!(title, Some("plots=10 clipped=0 fetched=0 overflows=false"));
        assert!(shown.contains("is closest"));
    }
}
