// Lays out each of `pages` at a desktop's width and a phone's, and lists what a reader would stumble on.
const WIDE = 1200, NARROW = 390, SMALLEST_TEXT = 8;

const within = (inner, outer) => inner.left >= outer.left - 1 && inner.right <= outer.right + 1
    && inner.top >= outer.top - 1 && inner.bottom <= outer.bottom + 1;
// A text's box is a little higher than its letters.
const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 0.25 * Math.min(a.height, b.height);

function faultsOfPlot(plot) {
    const texts = [...plot.querySelectorAll('text')]
        .map(text => ({ words: text.textContent.trim(), box: text.getBoundingClientRect() }))
        .filter(text => text.words);
    const faults = plot.closest('figure')?.querySelector('figcaption') ? [] : ['no caption'];
    texts.forEach(({ words, box }, index) => {
        if (!within(box, plot.getBoundingClientRect())) faults.push(`clipped: ${words}`);
        if (Math.max(box.height, box.width) < SMALLEST_TEXT) faults.push(`tiny: ${words}`);
        const under = texts.slice(0, index).find(other => overlap(box, other.box));
        if (under) faults.push(`overlap: ${words} and ${under.words}`);
    });
    return faults;
}

function look(html, width) {
    const frame = document.body.appendChild(document.createElement('iframe'));
    frame.style = `width: ${width}px; height: 900px; border: 0`;
    const page = frame.contentDocument;
    page.write(html);
    page.close();
    const plots = [...page.querySelectorAll('svg')];
    const faults = plots.flatMap(faultsOfPlot);
    const scrolls = element => element.scrollWidth > element.clientWidth;
    if (scrolls(page.documentElement)) faults.push('the page overflows');
    if (width === WIDE && [...page.querySelectorAll('.scroll')].some(scrolls)) faults.push('a table overflows');
    if (/\b(NaN|inf)\b/.test(page.body.innerHTML)) faults.push('a value is no number');
    frame.remove();
    return { plots: plots.length, faults: faults.map(fault => `${width} px, ${fault}`) };
}

const results = pages.map(html => {
    const [wide, narrow] = [WIDE, NARROW].map(width => look(html, width));
    return { plots: wide.plots, faults: [...wide.faults, ...narrow.faults] };
});
document.body.replaceChildren(Object.assign(document.createElement('pre'), { textContent: JSON.stringify(results) }));
