// Elements are built from nodes and strings only, never from markup, so users' text stays text.

const byId = (id) => document.getElementById(id);
const present = (children) => children.flat().filter((child) => child || child === 0);

function element(kind, properties, ...children) {
  const [tag, ...classes] = kind.split(".");
  const made = Object.assign(document.createElement(tag), properties);
  made.classList.add(...classes);
  made.append(...present(children));
  return made;
}

function drawing(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...present(children));
  return made;
}

const fill = (target, ...children) => target.replaceChildren(...present(children));
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => `${share > 0 && share < 0.0995 ? (100 * share).toFixed(1) : Math.round(100 * share)}%`;

function unpacked(text, Kind) {
  const binary = atob(text), bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Kind(bytes.buffer);
}

function openDialog(title, ...children) {
  const dialog = byId("dialog");
  const close = element("button", { onclick: () => dialog.close() }, "Close");
  fill(dialog, element("div.heading", {}, element("h2", { id: "dialog-title" }, title), close), ...children);
  if (!dialog.open) dialog.showModal();
}

// Ten colours and seven shapes, so that seventy clusters differ in one or the other.
const COLOURS = ["#4269d0", "#e8a400", "#f0604a", "#35b5a5", "#a463f2", "#3ca951", "#f27cae", "#6aaef0", "#a8744f", "#8d93a0"];
const polygon = (corners, turn, radius) => Array.from({ length: corners }, (_, i) => {
  const angle = 2 * Math.PI * (i + turn) / corners;
  return [radius(i) * Math.sin(angle), -radius(i) * Math.cos(angle)];
});
const SHAPES = [
  polygon(10, 0, () => 1), polygon(4, 0.5, () => 1.25), polygon(3, 0, () => 1.4), polygon(4, 0, () => 1.3),
  polygon(3, 0.5, () => 1.4), polygon(10, 0, (i) => (i % 2 ? 0.65 : 1.5)), polygon(8, 1, (i) => (i % 2 ? 0.55 : 1.6)),
];
const colourOf = (cluster) => COLOURS[(cluster.number - 1) % COLOURS.length] ?? "#8a8a8a"; // 0 is no group
const shapeOf = (cluster) => SHAPES[(cluster.number - 1) % SHAPES.length] ?? SHAPES[0];
const markOf = (cluster) => drawing("svg", { class: "mark", viewBox: "-1.6 -1.6 3.2 3.2", "aria-hidden": true },
  drawing("polygon", { points: shapeOf(cluster).join(" "), fill: colourOf(cluster) }));

// What is shown. The report and the live page each supply `source`: how to get samples, and what can be edited.
const view = { result: null, labels: [], confidence: [], moved: [], samples: new Map(), source: null };
const clusterOf = (row) => view.result.clusters[view.labels[row]];
