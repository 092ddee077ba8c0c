// The check: random samples beside their groups, and the accuracy that the verdicts show.

let judged = null, isJudging = false; // the sample on show and its cluster's number; whether a verdict is on its way

function showCase() {
  const next = !isJudging && state.fits === shown.fits && state.judge ? state.judge : null;
  for (const id of ["right", "wrong"]) enable(byId(id), next);
  enable(byId("unjudge"), state.estimate?.isCurrent);
  if (isJudging || (next && String(next) === String(judged))) return;
  judged = next;
  byId("case").dataset.row = next?.[0] ?? "";
  if (!next) {
    const isDone = !state.fitting && !state.error && state.fits === shown.fits;
    return fill(byId("case"), element("p.quiet", {}, isDone ? "Every sample has been checked." : "Waiting for the fit…"));
  }
  const [row, number] = next, cluster = clusterNumbered(number), others = cluster.typical.filter((other) => other !== row);
  fill(byId("case"), largeSample(row), element("div.large", {},
    element("strong", {}, markOf(cluster), ` ${cluster.title}`),
    number === NONE ? element("p", {}, "It is right if it belongs to none of the groups.")
      : others.length ? [element("div.caption", {}, "Its typical members"), sampleList(others)] : element("p", {}, "It is the only member.")));
  for (const button of byId("case").querySelectorAll("button")) button.inert = true; // they would tell how sure the fit is
}

async function judge(right) {
  if (!judged || isJudging) return;
  isJudging = true;
  await act({ action: "judge", row: judged[0], number: judged[1], right });
  isJudging = false;
  showCase();
}

function showEstimate(estimate) {
  if (JSON.stringify(estimate) === byId("estimate").shown) return;
  byId("estimate").shown = JSON.stringify(estimate);
  if (!estimate) return fill(byId("estimate"), "Samples are drawn at random, and your verdicts do not change the groups. A hundred give a fair estimate.");
  const { checked, accuracy, low, high, threshold, coverage, isCurrent } = estimate;
  const interval = `95% interval: ${Math.floor(100 * low)}% to ${Math.ceil(100 * high)}%`;
  fill(byId("estimate"),
    element("div", {}, !isCurrent && "Before your last changes: ", element("strong", {}, `${percent(accuracy)} right`), `, of ${checked} checked (${interval}).`),
    element("div.quiet", {}, !isCurrent ? "The result has learned since, so a new check starts from nothing."
      : threshold === null ? "No confidence is proven yet above which at most 5% are wrong. That takes 59 verdicts or more."
        : `At a confidence of ${threshold} or more, at most 5% are wrong. That covers ${percent(coverage)} of the samples.`));
}

function setChecking(isOn) {
  byId("asking").classList.toggle("is-checking", isOn);
  byId("to-checking").ariaPressed = String(isOn);
  byId("to-answering").ariaPressed = String(!isOn);
  map.marked = isOn ? [] : question ?? [];
  drawMap({ samples: false });
}

const isChecking = () => byId("asking").matches(".is-checking");
