// Earlier answers: the list of all, and the chain of those that contradict a new one.

const DOUBTED = 0.3;
const rowsOf = (facts) => facts.flatMap((fact) => fact.slice(0, 2)).filter(Number.isInteger);

function factLine([first, second, same], ending, verb = "is labelled") {
  const shown = (row) => Object.assign(smallSample(row), { tabIndex: -1 }), isLabel = typeof second === "string";
  return element("div.step", {}, shown(first),
    element("strong", {}, isLabel ? verb : same ? "same as" : "different from"),
    isLabel ? element("span", {}, second) : shown(second), ending);
}

async function showAnswers() {
  await lastStep;
  const { answers, aside } = await get("answers");
  const line = (entry) => {
    const withdraw = async () => {
      if (entry.isGone || !(await act({ action: "withdraw", drop: entry.facts }))) return;
      entry.isGone = true;
      list.redraw();
    };
    const button = element("button", { key: String(entry.facts), onclick: withdraw }, entry.isGone ? "Withdrawn" : "Withdraw");
    enable(button, !entry.isGone);
    const doubt = entry.doubt >= DOUBTED && element("span.quiet.doubted", {}, "The data disagrees");
    return factLine(entry.facts[0], element("div", {}, button, doubt), entry.isName ? "is typical of" : undefined);
  };
  const list = paged(() => answers, (entry) => rowsOf(entry.facts.slice(0, 1)), (shown) => element("div", {}, shown.map(line)));
  await list.redraw();
  openDialog(`Your answers · ${answers.length.toLocaleString("en")}`,
    element("p.quiet", {}, answers.length ? "The most doubtful come first." : "There is none yet."), list.body,
    aside.length > 0 && element("details", {},
      element("summary", {}, `${aside.length} set aside, since their samples are gone or they contradict the input`),
      element("ul", {}, aside.map((words) => element("li", {}, words)))));
}

async function showContradiction(step, chain) {
  await fetchSamples(rowsOf(chain));
  const line = ([first, second, same, source]) => {
    const withdraw = () => {
      dialog.close();
      act({ ...step, drop: [...(step.drop ?? []), [first, second, same]] });
    };
    return factLine([first, second, same], source === "earlier" ? element("button", { onclick: withdraw }, "Withdraw this")
      : element("span.quiet", {}, source === "new" ? "just now; not saved" : "from your input files"));
  };
  const advice = chain.some((fact) => fact[3] === "earlier") ? "Withdraw an earlier answer, or keep them and drop the new one."
    : "To change what came from your input files, edit them and start again.";
  const dialog = openDialog("These cannot all be true", element("p", {}, advice), chain.map(line),
    element("button.main", { onclick: () => dialog.close() }, "Keep the earlier answers"));
}
