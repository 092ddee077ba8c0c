// The map: drag to move, scroll to zoom, point at a sample to see it, and drag a box to select.

const map = { places: null, rows: [], tops: [], zoom: 1, x: 0, y: 0, focus: null, marked: [], waiting: false, stale: true };
const canvas = byId("map"), layer = element("canvas", {});
const MOST_SHAPES = 8000; // beyond that they are too small to tell apart, and slow
const ringed = () => (view.moved.length <= 2000 ? view.moved : []);

function setPlaces(text) {
  const places = unpacked(text, Float32Array);
  for (const axis of [0, 1]) {
    let low = Infinity, high = -Infinity;
    for (let i = axis; i < places.length; i += 2) [low, high] = [Math.min(low, places[i]), Math.max(high, places[i])];
    for (let i = axis; i < places.length; i += 2) places[i] = (places[i] - (low + high) / 2) / (high - low || 1);
  }
  map.places = places;
  groupPlaces();
}

function groupPlaces() {
  if (!view.result) return;
  map.rows = view.result.clusters.map(() => []);
  view.labels.forEach((label, row) => map.rows[label].push(row));
  const quantile = (rows, axis, share) =>
    Float32Array.from(rows, (row) => map.places[2 * row + axis]).sort()[Math.floor(share * rows.length)];
  if (map.places) map.tops = map.rows.map((rows) => [quantile(rows, 0, 0.5), quantile(rows, 1, 0.15)]);
  drawMap();
}

function projection() {
  const { clientWidth: width, clientHeight: height } = canvas;
  const across = map.zoom * Math.min(width - 60, 1.6 * height), down = map.zoom * (height - 60);
  const toX = (x) => width / 2 + map.x + x * across, toY = (y) => height / 2 + 14 + map.y + y * down;
  return { width, height, toX, toY, x: (row) => toX(map.places[2 * row]), y: (row) => toY(map.places[2 * row + 1]) };
}

// The samples are painted on a layer of their own, so that a new question or name costs nothing.
function drawMap({ samples = true } = {}) {
  map.stale ||= samples;
  if (map.waiting) return;
  map.waiting = true;
  requestAnimationFrame(() => {
    map.waiting = false;
    if (view.result) paint();
  });
}

function cleared(surface, to) {
  [surface.width, surface.height] = [to.width * devicePixelRatio, to.height * devicePixelRatio];
  const pen = surface.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

function paint() {
  const to = projection(), pen = cleared(canvas, to), style = getComputedStyle(canvas);
  const inks = { text: style.getPropertyValue("--ink"), panel: style.getPropertyValue("--panel") };
  Object.assign(pen, { font: `600 12px ${style.fontFamily}`, textAlign: "center", textBaseline: "middle", fillStyle: inks.text });
  if (!map.places) return pen.fillText("Drawing the map…", to.width / 2, to.height / 2);
  if (map.stale) paintSamples(cleared(layer, to), to, inks);
  map.stale = false;
  pen.drawImage(layer, 0, 0, to.width, to.height);
  paintNames(pen, to, inks);
  map.marked.forEach((row, side) => paintPin(pen, to.x(row), to.y(row), side, inks));
  canvas.dataset.drawn = view.labels.length;
}

const opacityOf = (row) => (map.focus === null || map.focus === clusterOf(row).number ? 0.9 : 0.12) * (0.4 + 0.006 * view.confidence[row]);

function paintSamples(pen, to, inks) {
  const inView = (row) => to.x(row) > -9 && to.x(row) < to.width + 9 && to.y(row) > -9 && to.y(row) < to.height + 9;
  const visible = map.rows.map((rows) => rows.filter(inView)), count = visible.reduce((sum, rows) => sum + rows.length, 1);
  if (count > MOST_SHAPES) return paintPixels(pen, to, visible);
  const radius = Math.min(5, 0.5 + 90 / Math.sqrt(count));
  for (const [ink, margin] of [[inks.text, 3.5], [inks.panel, 2.5]]) { // so that rings that touch share one outline
    pen.fillStyle = ink;
    for (const row of ringed()) {
      pen.beginPath();
      pen.arc(to.x(row), to.y(row), radius + margin, 0, 7);
      pen.fill();
    }
  }
  view.result.clusters.forEach((cluster, label) => {
    pen.fillStyle = colourOf(cluster);
    for (const row of visible[label]) {
      pen.globalAlpha = opacityOf(row);
      pen.beginPath();
      for (const [dx, dy] of shapeOf(cluster)) pen.lineTo(to.x(row) + radius * dx, to.y(row) + radius * dy);
      pen.fill();
    }
  });
}

function paintPixels(pen, to, visible) {
  const image = pen.createImageData(layer.width, layer.height), side = Math.ceil(1.5 * devicePixelRatio);
  const pixels = new DataView(image.data.buffer);
  view.result.clusters.forEach((cluster, label) => {
    const colour = parseInt(colourOf(cluster).slice(1), 16) * 256;
    for (const row of visible[label]) {
      const left = Math.floor(to.x(row) * devicePixelRatio), top = Math.floor(to.y(row) * devicePixelRatio);
      if (left < 0 || top < 0 || left + side > image.width || top + side > image.height) continue;
      const value = colour + Math.round(255 * opacityOf(row));
      for (let y = top; y < top + side; y++) for (let x = left; x < left + side; x++) pixels.setUint32(4 * (y * image.width + x), value);
    }
  });
  pen.putImageData(image, 0, 0);
}

// The largest clusters first. A name that would cover another waits for a closer zoom.
function paintNames(pen, to, inks) {
  const taken = [], weight = (cluster) => (cluster.number === map.focus ? Infinity : cluster.size);
  for (const [label, cluster] of [...view.result.clusters.entries()].sort(([, a], [, b]) => weight(b) - weight(a))) {
    const name = cluster.title.length > 22 ? `${cluster.title.slice(0, 21)}…` : cluster.title;
    const middle = to.toX(map.tops[label][0]), y = to.toY(map.tops[label][1]) - 13, half = pen.measureText(name).width / 2 + 4;
    if (!(middle > 0 && middle < to.width)) continue;
    const x = Math.min(Math.max(middle, half), to.width - half);
    if (taken.some((box) => Math.abs(box.x - x) < box.half + half + 8 && Math.abs(box.y - y) < 30)) continue;
    taken.push({ x, y, half });
    Object.assign(pen, { globalAlpha: 0.9, strokeStyle: inks.panel, lineWidth: 4, lineJoin: "round" });
    pen.strokeText(name, x, y);
    Object.assign(pen, { globalAlpha: 1, fillStyle: inks.text });
    pen.fillText(name, x, y);
  }
}

function paintPin(pen, x, y, side, inks) {
  const headX = x + (side ? 13 : -13), headY = y + 22; // below, since names stand above
  Object.assign(pen, { globalAlpha: 1, fillStyle: inks.text, strokeStyle: inks.text, lineWidth: 1.5 });
  pen.beginPath();
  pen.moveTo(x, y);
  pen.lineTo(headX, headY);
  pen.stroke();
  pen.beginPath();
  pen.arc(headX, headY, 9, 0, 7);
  pen.fill();
  pen.fillStyle = inks.panel;
  pen.fillText("AB"[side], headX, headY + 1);
}

function zoomMap(factor, aboutX = 0, aboutY = 0) {
  factor = Math.min(Math.max(map.zoom * factor, 0.7), 300) / map.zoom;
  Object.assign(map, { zoom: map.zoom * factor, x: aboutX + (map.x - aboutX) * factor, y: aboutY + (map.y - aboutY) * factor });
  drawMap();
}

function focusMap(number) {
  Object.assign(map, { zoom: 1, x: 0, y: 0, focus: number });
  drawMap();
}

function sampleAt({ offsetX, offsetY }) {
  const to = projection();
  let best = null, least = 12 ** 2;
  for (let row = 0; map.places && row < view.labels.length; row++) {
    const distance = (to.x(row) - offsetX) ** 2 + (to.y(row) - offsetY) ** 2;
    if (distance < least) [best, least] = [row, distance];
  }
  return best;
}

let pointed = null, dragged = 0, corner = null; // where a selecting drag began

async function showTip(event) {
  const tip = byId("tip"), row = (pointed = event && sampleAt(event));
  if (row !== null) await fetchSamples([row]);
  if (row !== pointed) return;
  tip.hidden = row === null;
  if (row === null) return;
  fill(tip, smallSample(row), element("div.quiet", {}, placeOf(row)));
  tip.style.left = `${event.offsetX + (event.offsetX > canvas.clientWidth / 2 ? -236 : 16)}px`;
  tip.style.top = `${Math.min(event.offsetY, canvas.clientHeight - tip.offsetHeight)}px`;
}

function boxTo({ offsetX, offsetY }) {
  const [left, top] = [Math.min(corner.x, offsetX), Math.min(corner.y, offsetY)];
  return { left, top, width: Math.abs(corner.x - offsetX), height: Math.abs(corner.y - offsetY) };
}

function setSelecting(isOn) {
  byId("select").ariaPressed = String(isOn);
  canvas.classList.toggle("selecting", isOn);
}

canvas.onpointerup = canvas.onpointercancel = (event) => {
  if (!corner) return;
  const { left, top, width, height } = boxTo(event), to = projection();
  corner = null;
  byId("box").hidden = true;
  if (event.type !== "pointerup" || width + height <= 4) return;
  dragged = Infinity;
  setSelecting(false);
  const isInside = (row) => to.x(row) >= left && to.x(row) <= left + width && to.y(row) >= top && to.y(row) <= top + height;
  browse("Selected on the map", [...view.labels.keys()].filter(isInside), { chosen: true });
};
canvas.onpointerdown = (event) => {
  dragged = 0;
  if (map.places && (event.shiftKey || canvas.matches(".selecting"))) corner = { x: event.offsetX, y: event.offsetY };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  showTip(event.buttons ? null : event);
  if (!event.buttons) return;
  if (corner) {
    for (const [side, pixels] of Object.entries(boxTo(event))) byId("box").style[side] = `${pixels}px`;
    return (byId("box").hidden = false);
  }
  dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
  Object.assign(map, { x: map.x + event.movementX, y: map.y + event.movementY });
  drawMap();
};
canvas.onpointerleave = () => showTip(null);
canvas.onclick = (event) => {
  if (dragged > 4) return;
  const row = sampleAt(event);
  if (row !== null) return inspect(row);
  map.focus = null;
  drawMap();
};
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
  zoomMap(Math.exp(-pixels / 400), event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2 - 14);
}, { passive: false });
byId("select").onclick = () => setSelecting(!canvas.matches(".selecting"));
byId("zoom-in").onclick = () => zoomMap(1.6);
byId("zoom-out").onclick = () => zoomMap(1 / 1.6);
byId("zoom-reset").onclick = () => focusMap(null);
new ResizeObserver(() => drawMap()).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").onchange = () => drawMap();
