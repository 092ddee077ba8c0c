// The live page: questions, progress, and the talk with the server.

const token = new URLSearchParams(location.search).get("token");
const address = (path, query = {}) => `${path}?${new URLSearchParams({ token, ...query })}`;
const LOST = "The review has stopped. Your confirmed answers are on disk: run the same command to go on.";
const DONE = { undo: "Undone", unjudge: "Undone", skip: "Skipped", withdraw: "Withdrawn" };
const SETTLED = 0.01, SETTLING = 0.05; // shares of samples that changed cluster

let state = null, question = null, shown = { fits: 0, maps: 0 }, lastStep = Promise.resolve(), stepsTaken = 0;
const unconfirmed = new Set(); // questions whose answers are on their way

function warn(message) {
  const alert = byId("alert");
  if (alert.textContent === message) return;
  Object.assign(alert, { textContent: message, hidden: !message });
  for (const isShown of [false, Boolean(message)]) alert.togglePopover?.(isShown); // anew, to lie above any dialog
}

async function request(path, query, body) {
  const reply = await fetch(address(path, query), body && { method: "POST", body: JSON.stringify(body) })
    .catch(() => Promise.reject(new Error(LOST)));
  if (!reply.ok) throw new Error(await reply.text());
  return reply;
}
const get = async (...what) => (await request(...what)).json();

view.source = {
  samples: (rows) => get("samples", { rows }), picture: (row) => address(`picture/${row}`), 
  pending: (row) => justPlaced.get(row), nameField, cardTools, sampleTools, choice,
};

function ask(pair) {
  if (pair && String(pair) === String(question)) return;
  question = pair;
  byId("question").dataset.pair = pair ?? "";
  const isAgain = state.again.some((other) => String(other) === String(pair));
  byId("prompt").textContent = `${isAgain ? "A second look: are" : "Are"} these in the same group?`;
  const side = (row, i) => element("div.side", {}, largeSample(row, { letter: "AB"[i], other: pair[1 - i] }),
    element("div.tools", {},
      element("button.link", { key: `none ${i}`, id: `none-${"ab"[i]}`, ariaKeyShortcuts: "ab"[i], onclick: () => dismiss(i) }, "In no group", element("kbd", {}, "AB"[i])),
      element("button.link", { key: `label ${i}`, onclick: () => inspect(row) }, "Label…")));
  fill(byId("question"), pair ? pair.map(side) : element("p.quiet", {}, unconfirmed.size ? "Saving…" : "Nothing is left to ask."));
  for (const id of ["same", "different", "skip"]) enable(byId(id), pair);
  map.marked = isChecking() ? [] : pair ?? [];
  drawMap({ samples: false });
}

const nextQuestion = () => state.questions.find((pair) => !unconfirmed.has(String(pair)));

// The next question shows at once. "Saved" waits for the disk, and a refusal brings the question back.
async function answer(action, same) {
  const pair = question;
  if (!pair) return;
  unconfirmed.add(String(pair));
  ask(nextQuestion());
  const kept = await act({ action, first: pair[0], second: pair[1], same });
  unconfirmed.delete(String(pair));
  if (!kept || !question) ask(kept ? nextQuestion() : pair);
}

// The question goes at once, so that a second key cannot answer it too.
async function dismiss(side) {
  const pair = question;
  unconfirmed.add(String(pair));
  ask(undefined);
  const kept = await place([pair[side]], null);
  unconfirmed.delete(String(pair));
  ask(kept ? nextQuestion() : pair);
}

// Steps go to the server one at a time, in order. Resolves to whether it kept this one.
function act(step) {
  const turn = ++stepsTaken, status = byId("saved");
  status.textContent = "Saving…";
  return (lastStep = lastStep.then(async () => {
    try {
      const reply = await get("act", {}, step);
      if (reply.chain) {
        status.textContent = "Not saved";
        await showContradiction(step, reply.chain);
        return false;
      }
      warn("");
      showState(reply);
      if (turn === stepsTaken) status.textContent = `✓ ${DONE[step.action] ?? "Saved"} · ${tally()}`;
      if (turn === stepsTaken && (step.action !== "answer" || step.drop)) ask(nextQuestion());
      return true;
    } catch (error) {
      status.textContent = "Not saved";
      warn(error.message);
      return false;
    }
  }));
}

const tally = () => counted(state.pairs, "answer") + (state.labels ? `, ${counted(state.labels, "label")}` : "");

function showState(latest) {
  state = latest;
  remember(state.samples);
  for (const row of state.questions.flat()) if (view.samples.get(row).picture) new Image().src = view.source.picture(row);
  if (!question && !unconfirmed.size) ask(nextQuestion());
  showNames(state.names);
  showCase();
  showEstimate(state.estimate);
  byId("settling").hidden = !state.questions.length;
  enable(byId("undo"), state.canUndo);
  if (byId("count") !== document.activeElement) byId("count").value = state.count === "auto" ? "" : state.count;
  const isBehind = state.fitting || state.fits !== shown.fits;
  byId("fitting").textContent = state.error ? `The last fit failed: ${state.error}` : isBehind ? "Learning from your answers…" : "Up to date.";
}

function showProgress({ drift, history }) {
  const isEarly = drift.steps < drift.needed;
  byId("verdict").textContent = isEarly ? "Too early to tell."
    : drift.share < SETTLED ? "Settled." : drift.share < SETTLING ? "Settling." : "Still changing.";
  byId("drift").textContent = isEarly ? `Give ${counted(drift.needed - drift.steps, "more answer")}.`
    : `Your last ${drift.steps} answers moved ${percent(drift.share)} of the samples.`;
  Object.assign(byId("moved"), { hidden: !view.moved.length, textContent: `See the ${counted(view.moved.length, "sample")} that just moved` });
  const most = Math.max(...history, SETTLING * view.labels.length), height = (count) => 1 + 35 * Math.sqrt(count / most);
  fill(byId("history"), history.length > 0 && drawing("svg", { viewBox: "0 0 120 36", role: "img" },
    drawing("title", {}, "Samples moved by each fit"),
    history.map((count, i) => drawing("rect", { x: 3 * i, width: 2, y: 36 - height(count), height: height(count) }))));
}

async function follow() {
  try {
    await lastStep;
    const turn = stepsTaken, latest = await get("state");
    if (latest.fits !== shown.fits) {
      showResult(await get("result"));
      showProgress(view.result);
      if (!latest.fitting && turn === stepsTaken) justPlaced.clear();
      for (const dialog of openDialogs()) dialog.redraw?.();
    }
    if (latest.maps !== shown.maps) setPlaces(await get("places"));
    shown = latest;
    showState(turn === stepsTaken ? latest : state ?? latest); // a step's own reply is newer
    if (!stepsTaken) byId("saved").textContent = state.pairs || state.labels ? `Resumed · ${tally()}` : "";
    if (byId("alert").textContent === LOST) warn("");
  } catch (error) {
    warn(error.message);
  }
  setTimeout(follow, 300);
}

async function download(button) {
  if (button.ariaDisabled === "true") return;
  enable(button, false);
  try {
    await lastStep;
    const href = URL.createObjectURL(await (await request(`export/${button.dataset.export}`)).blob());
    element("a", { href, download: button.dataset.export }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } catch (error) {
    warn(error.message);
  }
  enable(button, true);
}

byId("question").addEventListener("scroll", ({ target }) => { // so that two rows' values stay side by side
  if (target.querySelector("dl")) for (const side of byId("question").querySelectorAll(".large")) side.scrollTop = target.scrollTop;
}, true);
byId("same").onclick = () => answer("answer", true);
byId("different").onclick = () => answer("answer", false);
byId("skip").onclick = () => answer("skip");
byId("undo").onclick = () => act({ action: "undo" });
byId("right").onclick = () => judge(true);
byId("wrong").onclick = () => judge(false);
byId("unjudge").onclick = () => act({ action: "unjudge" });
byId("to-answering").onclick = () => setChecking(false);
byId("to-checking").onclick = () => setChecking(true);
byId("answers").onclick = () => showAnswers().catch((error) => warn(error.message));
byId("moved").onclick = () => browse("Moved by the last fit", view.moved);
byId("alert").onclick = () => warn("");
byId("count").onchange = ({ target }) => act({ action: "count", count: target.value ? Number(target.value) : "auto" });
byId("counting").onsubmit = (event) => event.preventDefault();
byId("finding").onsubmit = async (event) => {
  event.preventDefault();
  const wanted = byId("find").value.trim(), rows = await get("search", { for: wanted });
  browse(`Found “${wanted}”`, rows);
};
for (const button of document.querySelectorAll("[data-export]")) button.onclick = () => download(button);
addEventListener("keydown", (event) => {
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey || openDialogs().length || event.target.matches("input, select")) return;
  const keys = isChecking() ? { r: "right", w: "wrong", u: "unjudge" } : { s: "same", d: "different", k: "skip", u: "undo", a: "none-a", b: "none-b" };
  byId(keys[event.key.toLowerCase()])?.click();
});
// A key that comes while the question is out of sight only brings it back. So does Space on a button that kept the focus.
byId("asking").addEventListener("click", (event) => {
  const { top, bottom, height } = byId(isChecking() ? "case" : "question").getBoundingClientRect();
  const isInSight = Math.min(bottom, innerHeight) - Math.max(top, 0) >= 0.75 * Math.min(height, innerHeight);
  if (isInSight || event.detail > 0 || !event.target.closest("[aria-keyshortcuts]")) return;
  event.stopPropagation();
  byId("asking").scrollIntoView();
}, true);
addEventListener("beforeunload", (event) => unconfirmed.size && event.preventDefault());
follow();
