// A result: its summary, a card for each cluster, and the samples to check.

// By cluster number. They outlive a refit, so that a name being typed is not lost.
const cards = new Map();
const clusterNumbered = (number) => view.result.clusters.find((cluster) => cluster.number === number);
const link = (text, onclick) => element("button.link", { key: text, onclick }, text);

function showResult(result) {
  Object.assign(view, {
    result,
    labels: unpacked(result.labels, Uint32Array),
    confidence: unpacked(result.confidence, Uint8Array),
    moved: unpacked(result.moved ?? "", Uint32Array),
  });
  remember(result.samples);
  const [labels, pairs] = result.given, strays = clusterNumbered(NONE)?.size;
  const given = [labels && counted(labels, "label"), pairs && counted(pairs, "answer")].filter(Boolean).join(" and ");
  byId("summary").textContent = `${counted(view.labels.length, "sample")} in ${counted(groups().length, "cluster")}, ` +
    `from ${given || "the data alone"}. ${strays ? `${strays.toLocaleString("en")} in no group. ` : ""}${result.doubtful.toLocaleString("en")} in doubt.`;
  byId("legend").textContent = "Faint: less sure. " +
    (ringed().length ? "Ringed: just moved. " : "") + "Gaps are exaggerated.";
  fill(byId("notes"), (result.notes ?? []).map((note) => element("li", {}, note)));
  fill(byId("outliers"), sampleList(result.outliers, (row) => clusterOf(row).title));
  keepingFocus(showCards);
  showSuspects();
  groupPlaces();
}

function showCards() {
  for (const [number, card] of cards) {
    if (clusterNumbered(number)) continue;
    card.remove();
    cards.delete(number);
    if (map.focus === number) map.focus = null;
  }
  for (const cluster of view.result.clusters) {
    if (!cards.has(cluster.number)) {
      const rank = (number) => (number === NONE ? Infinity : number);
      const [later] = [...cards.keys()].filter((number) => rank(number) > rank(cluster.number)).sort((a, b) => rank(a) - rank(b));
      cards.set(cluster.number, byId("cards").insertBefore(newCard(cluster), cards.get(later) ?? null));
    }
    const card = cards.get(cluster.number), content = JSON.stringify(cluster);
    if (card.content !== content) fill(card.querySelector(".body"), ...cardBody(cluster));
    card.content = content;
  }
}

function newCard(cluster) {
  const { number } = cluster, isGroup = number !== NONE;
  const locate = () => {
    focusMap(number);
    scrollTo({ top: 0, behavior: "smooth" });
  };
  const card = element("article.card.panel", {},
    element("div.title", {}, markOf(cluster), (isGroup && view.source.nameField?.(cluster)) || element("span.name", {}, cluster.title)),
    element("div.body", {}),
    element("div.actions", {}, link("Members", () => browseCluster(number)), link("On the map", locate), isGroup && view.source.cardTools?.(number)));
  card.style.borderTopColor = colourOf(cluster);
  card.dataset.number = number;
  return card;
}

const cardBody = (cluster) => [
  element("p.quiet", {}, cluster.title !== cluster.name && !cluster.title.startsWith("cluster ") && `cluster ${cluster.number} · `,
    `${counted(cluster.size, "sample")} · ${percent(cluster.size / view.labels.length)} · ${percent(cluster.confidence)} sure`),
  cluster.words.length > 0 && element("div.words", {}, cluster.words.map((word) => element("span", {}, word))),
  (cluster.columns.length > 0 || cluster.curve) && element("h3", {}, "Against all samples"),
  cluster.curve && curveOf(cluster.curve),
  fieldsOf(cluster.columns),
  element("h3", {}, "Typical"), sampleList(cluster.typical),
  cluster.doubtful.length > 0 && [element("h3", {}, "Least sure"), sampleList(cluster.doubtful)],
];

function browseCluster(number) {
  const cluster = clusterNumbered(number), rows = map.rows[view.result.clusters.indexOf(cluster)];
  browse(`${cluster.title}, the least sure first`, [...rows].sort((a, b) => view.confidence[a] - view.confidence[b]));
}

function showSuspects() {
  const { overruled, suspects } = view.result;
  byId("overruling").hidden = !overruled;
  byId("overruled").textContent = `The result goes against ${overruled} of the labels and answers. The most suspect come first.`;
  fill(byId("suspects"), suspects.map(([first, second, label]) => element("div.panel", {},
    element("p", {}, label !== null ? `Labelled ${label}` : `Said to be ${view.labels[first] === view.labels[second] ? "different" : "the same"}`),
    sampleList([...new Set([first, second])], (row) => `now ${clusterOf(row).title}`))));
}
