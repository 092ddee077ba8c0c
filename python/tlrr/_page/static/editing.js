// Naming, moving, merging and splitting, for one sample or many.

function nameField(cluster) {
  const field = element("input.name", { value: cluster.title, title: "Rename", ariaLabel: `Name of cluster ${cluster.number}` });
  const restore = () => (field.value = field.shown = clusterNumbered(cluster.number)?.title ?? "");
  field.shown = field.value;
  field.onfocus = () => field.select();
  field.onchange = async () => {
    if (field.value === field.shown) return;
    await act({ action: "rename", number: cluster.number, text: field.value });
    restore();
  };
  field.addEventListener("keydown", ({ key }) => key === "Escape" && restore());
  return field;
}

function showNames(names) {
  for (const cluster of groups()) {
    const name = names[cluster.number] ?? cluster.name, field = cards.get(cluster.number).querySelector(".name");
    if (name !== cluster.name) {
      cluster.name = cluster.title = name;
      drawMap({ samples: false });
    }
    if (field.value === field.shown && field.shown !== cluster.title) field.value = field.shown = cluster.title; // unless it is being typed over
  }
}

// What was just said of each sample, until a fit shows it.
const justPlaced = new Map();

async function place(rows, text) {
  const title = text === null ? "no group" : groups().find((cluster) => cluster.name === text)?.title ?? text;
  const isKept = await act(text === null ? { action: "dismiss", rows } : { action: "label", rows, text });
  for (const row of isKept ? rows : []) justPlaced.set(row, `✓ ${title}`);
  for (const dialog of openDialogs()) dialog.redraw?.();
  return isKept;
}

// A form that closes its dialog, and then hands the field's value on.
function closingForm(label, field, button, use) {
  const onsubmit = (event) => {
    event.preventDefault();
    event.target.closest("dialog").close();
    use(field?.value);
  };
  return element("form", { onsubmit }, field && element("label", {}, `${label} `, field), element("button.main", {}, button));
}

const clusterChoice = (clusters, value) => element("select", {}, [...clusters].sort((a, b) => a.number - b.number)
  .map((cluster) => element("option", { value: value(cluster) }, cluster.title)));

function sampleTools(row) {
  const choice = clusterChoice(groups(), (cluster) => cluster.name), use = (text) => place([row], text ?? null);
  if (clusterOf(row).number !== NONE) choice.value = clusterOf(row).name;
  return [
    closingForm("It belongs in", choice, "Put it there", use),
    closingForm("Or give it a label", element("input", { required: true, placeholder: "a new name" }), "Label", use),
    closingForm(null, null, "It belongs to no group", use),
  ];
}

// A box to tick beside each sample of a list, and the tools that label all the ticked ones at once.
function choice(rows, areChosen) {
  const chosen = new Set(areChosen ? rows : []), boxes = new Map(), status = element("span.quiet", { role: "status" });
  const field = element("input", { required: true, placeholder: "group or new label", ariaLabel: "Group for the selected samples" });
  field.setAttribute("list", "names");
  const all = element("button", { type: "button" }), put = element("button.main", {}, "Label selected");
  const dismiss = element("button", { type: "button", onclick: () => use(null) }, "No group");
  function show(message) {
    for (const [row, box] of boxes) box.checked = chosen.has(row);
    all.textContent = chosen.size === rows.length ? "Select none" : `Select all ${rows.length.toLocaleString("en")}`;
    status.textContent = message ?? `${chosen.size.toLocaleString("en")} selected`;
    for (const button of [put, dismiss]) enable(button, chosen.size > 0);
  }
  async function use(text) {
    const picked = [...chosen];
    if (!picked.length || !(await place(picked, text))) return;
    chosen.clear();
    show(`✓ Saved ${counted(picked.length, "label")}`);
  }
  all.onclick = () => {
    chosen.size === rows.length ? chosen.clear() : rows.forEach((row) => chosen.add(row));
    show();
  };
  const onsubmit = (event) => {
    event.preventDefault();
    use(field.value);
  };
  function wrap(row, small) {
    const box = element("input", { type: "checkbox", key: `box ${row}`, checked: chosen.has(row), ariaLabel: `Select ${view.samples.get(row).id}` });
    box.onchange = () => {
      box.checked ? chosen.add(row) : chosen.delete(row);
      show();
    };
    boxes.set(row, box);
    return element("div.pick", {}, box, small);
  }
  show();
  const names = element("datalist", { id: "names" }, groups().map((cluster) => element("option", { value: cluster.title })));
  return { wrap, tools: element("form.bulk", { onsubmit }, all, field, names, put, dismiss, status) };
}

function offerMerge(number) {
  const cluster = clusterNumbered(number), others = groups().filter((other) => other !== cluster);
  if (!others.length) return warn("There is no other cluster.");
  const choice = clusterChoice(others, (other) => other.number), preview = element("div", {});
  choice.onchange = () => fill(preview, sampleList(others.find((other) => other.number === Number(choice.value)).typical));
  choice.onchange();
  openDialog(`Merge ${cluster.title}`, sampleList(cluster.typical),
    closingForm("Into", choice, "Merge", (into) => act({ action: "merge", number, into: Number(into) })), preview);
}

async function offerSplit(number) {
  const title = clusterNumbered(number).title, waiting = element("p", {}, "Looking for its two parts…");
  const dialog = openDialog(`Split ${title}`, waiting);
  try {
    const halves = await get("halves", { number }), shown = halves.map((rows) => rows.slice(0, 6));
    await fetchSamples(shown.flat());
    waiting.replaceWith(
      ...["stay", "become a new cluster"].flatMap((fate, side) => [element("h3", {}, `About ${halves[side].length} ${fate}`), sampleList(shown[side])]),
      closingForm(null, null, "Split", () => act({ action: "split", number, rows: halves[1] })));
  } catch (error) {
    dialog.close();
    warn(error.message);
  }
}

const cardTools = (number) => [link("Merge…", () => offerMerge(number)), link("Split…", () => offerSplit(number))];
