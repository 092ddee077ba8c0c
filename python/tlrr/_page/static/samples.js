// Samples as what they are: pictures, texts, curves or values.

function remember(samples) {
  for (const [row, sample] of Object.entries(samples)) view.samples.set(Number(row), sample);
}

async function fetchSamples(rows) {
  const absent = rows.filter((row) => !view.samples.has(row));
  for (let start = 0; start < absent.length; start += 500) remember(await view.source.samples(absent.slice(start, start + 500)));
}

function pictureOf(row) {
  const image = element("img", { src: view.source.picture(row), alt: view.samples.get(row).id });
  image.onload = () => image.classList.toggle("coarse", image.naturalWidth < 24);
  return image;
}

// A line breaks at a gap.
function curveOf(values, against = view.result.axes.mean) {
  const known = [...values, ...against].filter((y) => y !== null), low = Math.min(...known), range = Math.max(...known) - low || 1;
  const line = (ys, kind) => drawing("path", {
    class: kind,
    d: ys.map((y, i) => (y === null ? "" : `${(ys[i - 1] ?? null) === null ? "M" : "L"}${100 * i / (ys.length - 1 || 1)},${98 - 96 * (y - low) / range}`)).join(""),
  });
  return drawing("svg", { class: "curve", viewBox: "0 0 100 100", preserveAspectRatio: "none" },
    line(against, "against"), line(values, ""));
}

const valueOf = (value) => value ?? element("span.gap", {}, "gap");
const fieldsOf = (fields) => fields.length > 0 &&
  element("dl", {}, fields.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, valueOf(value))]));

// `other` is the sample that this one is compared with.
function largeSample(row, { letter, other } = {}) {
  const sample = view.samples.get(row);
  const [first, last] = view.result.axes?.ends ?? [];
  return element("div.large", {},
    element("div.caption", {}, element("span", {}, letter && element("b", {}, letter), sample.id)),
    sample.picture && pictureOf(row),
    sample.text && element("div.text", { dir: "auto" }, sample.text),
    sample.curve && [
      curveOf(sample.curve, view.samples.get(other)?.curve),
      element("div.caption", {}, [first, `dashed: the ${other === undefined ? "mean" : "other"}`, last]
        .map((text) => element("span", {}, text))),
    ],
    fieldsOf(sample.fields));
}

function smallSample(row, remark) {
  const sample = view.samples.get(row);
  const telling = new Set(clusterOf(row).columns.map(([name]) => name));
  const values = [...sample.fields].sort(([a], [b]) => telling.has(b) - telling.has(a)).slice(0, 4)
    .flatMap(([name, value]) => [element("span.label", {}, ` ${name} `), valueOf(value), " "]);
  const content = sample.picture ? pictureOf(row) : sample.curve && !sample.text ? curveOf(sample.curve)
    : element("span.text", { dir: "auto" }, sample.text || [element("b", {}, sample.id), ...values]);
  return element("button.small", { key: `sample ${row}`, title: sample.id, onclick: () => inspect(row) },
    content, remark && element("span.quiet", {}, remark));
}

function sampleList(rows, remark = () => null, wrap = (row, small) => small) {
  const first = view.samples.get(rows[0]);
  const tiled = first?.picture || (first?.curve && !first.text);
  return element(tiled ? "div.members.tiles" : "div.members", {}, rows.map((row) => wrap(row, smallSample(row, remark(row)))));
}

const placeOf = (row) => [markOf(clusterOf(row)), ` ${clusterOf(row).title}, ${view.confidence[row]}% sure`];

async function inspect(row) {
  await fetchSamples([row]);
  openDialog(placeOf(row), largeSample(row), view.source.sampleTools?.(row));
}

const PAGE = 48;

// Shows the items a page at a time, and says how many are left. `draw` gets those that are to be seen.
function paged(items, rowsOf, draw) {
  const body = element("div", {});
  let count = PAGE;
  async function redraw() {
    const shown = items().slice(0, count), left = items().length - shown.length;
    await fetchSamples([...new Set(shown.flatMap(rowsOf))]);
    const more = async () => {
      count += PAGE;
      await redraw();
      body.firstChild.children[shown.length]?.querySelector("button, input")?.focus();
    };
    fill(body, draw(shown), left > 0 && element("p.more", {},
      element("button", { key: "more", onclick: more }, "Show more"), ` ${shown.length} of ${items().length.toLocaleString("en")} are shown.`));
  }
  return { body, redraw };
}

// The list stays as it is while its samples are corrected. Only the remarks follow the fit.
async function browse(title, rows, { chosen = false } = {}) {
  rows = Array.from(rows);
  const choice = rows.length > 0 && view.source.choice?.(rows, chosen);
  const remark = (row) => view.source.pending?.(row) ?? `${view.confidence[row]}% ${clusterOf(row).title}`;
  const list = paged(() => rows, (row) => row, (shown) => sampleList(shown, remark, choice?.wrap || undefined));
  await list.redraw();
  openDialog(`${title} · ${counted(rows.length, "sample")}`, choice?.tools, list.body).redraw = list.redraw;
}
