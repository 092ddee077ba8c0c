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

const fill = (target, ...children) => keepingFocus(() => target.replaceChildren(...present(children)));
const enable = (button, isOn) => (button.ariaDisabled = String(!isOn)); // a disabled button would drop the focus
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => `${share > 0 && share < 0.0995 ? (100 * share).toFixed(1) : Math.round(100 * share)}%`;

// Where the focus is, in a form that outlasts a redrawing: a key, and the elements around it.
function focusPlace() {
  const around = [];
  for (let node = document.activeElement; node && node !== document.body; node = node.parentElement) around.push(node);
  return { key: document.activeElement?.key, around };
}

// On the element itself, or else on its successor, or else on something near.
function refocus({ key, around }) {
  for (const node of around.filter((each) => each.isConnected)) {
    const options = node === around[0] ? [node] : [...node.querySelectorAll("button, input, select")].filter((each) => each.offsetParent);
    const best = options.find((each) => key && each.key === key) ?? options.find((each) => each.matches("button")) ?? options[0];
    if (best) return best.focus({ preventScroll: true });
  }
}

function keepingFocus(change) {
  const place = focusPlace();
  change();
  if (place.around.length && !place.around[0].isConnected) refocus(place);
}

function unpacked(text, Kind) {
  const binary = atob(text), bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Kind(bytes.buffer);
}

// Dialogs stack, so that a list stays open under one of its samples. Returns the dialog.
function openDialog(title, ...children) {
  const opener = focusPlace(), heading = element("h2", {}, ...[title].flat());
  const close = element("button", { onclick: () => dialog.close() }, "Close");
  const dialog = element("dialog", { ariaLabel: heading.textContent }, element("div.heading", {}, heading, close), ...children);
  dialog.onclose = () => {
    dialog.remove();
    if (document.activeElement === document.body || !opener.around[0]?.isConnected) refocus(opener);
  };
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

const openDialogs = () => [...document.querySelectorAll("dialog[open]")];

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
const NONE = -1; // the number of the samples in no group
const colourOf = (cluster) => (cluster.number === NONE ? "#b4b7bf" : COLOURS[cluster.number % COLOURS.length]);
const shapeOf = (cluster) => SHAPES.at(cluster.number % SHAPES.length);
const markOf = (cluster) => drawing("svg", { class: "mark", viewBox: "-1.6 -1.6 3.2 3.2", "aria-hidden": true },
  drawing("polygon", { points: shapeOf(cluster).join(" "), fill: colourOf(cluster) }));

// What is shown. The report and the live page each supply `source`: how to get samples, and what can be edited.
const view = { result: null, labels: [], confidence: [], moved: [], samples: new Map(), source: null };
const groups = () => view.result.clusters.filter((cluster) => cluster.number !== NONE);
const clusterOf = (row) => view.result.clusters[view.labels[row]];
