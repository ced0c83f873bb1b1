// The buttons, slider and keys that move through the match.
let playing = null;

function render() {
  const visible = match.views[view];
  // Each element that names a kind of knowledge is shown only to the seats that have it.
  const known = { ...visible, labels: showsLabels(visible), board: hasBoard };
  for (const element of document.querySelectorAll("[data-needs]")) {
    element.hidden = !element.dataset.needs.split(" ").every((name) => known[name]);
  }
  for (const show of [showCaptions, drawBoard, drawTimelines, drawCurves, showCosts, showLabels, showLap]) show(visible);
  [byId("scrub").min, byId("scrub").max] = spanAt(now, visible);
  byId("scrub").value = now;
  byId("play").textContent = playing ? "Pause" : "Play";
  for (const button of byId("views").querySelectorAll("button")) {
    button.setAttribute("aria-pressed", button.dataset.view === view);
  }
}

// An unanswered request is left to the referee's view, since not every seat has heard it.
const lastIndex = () => roundCount - 1 - (match.unanswered && view !== "referee" ? 1 : 0);

function goTo(index) {
  playing = null;
  now = Math.max(match.margin, Math.min(lastIndex(), index));
  render();
}

function togglePlay() {
  if (playing) return goTo(now);
  const run = (playing = { position: now === lastIndex() ? match.margin : now, time: performance.now() });
  const tick = () => {
    if (playing !== run) return;
    const time = performance.now();
    run.position += ((time - run.time) / 1000) * byId("speed").value;
    run.time = time;
    if (run.position >= lastIndex()) return goTo(lastIndex());
    if (Math.floor(run.position) !== now) {
      now = Math.floor(run.position);
      render();
    }
    requestAnimationFrame(tick);
  };
  render();
  tick();
}

for (const seat of [...Object.keys(match.agents), "referee"]) {
  const button = byId("views").appendChild(document.createElement("button"));
  button.textContent = SEAT_NAMES[seat];
  button.dataset.view = seat;
  button.onclick = () => {
    view = seat;
    if (now > lastIndex()) goTo(now);
    else render();
  };
  button.disabled = seat !== "referee" && isUnanswered(match.margin);
}
if (match.laps) {
  byId("lap-back").onclick = () => goTo(lapAt(lapAt(now, match.views.referee).start - 1, match.views.referee).start);
  byId("lap-forward").onclick = () => goTo(lapAt(now, match.views.referee).end);
}
byId("scrub").oninput = (event) => goTo(Number(event.target.value));
byId("back").onclick = () => goTo(now - 1);
byId("forward").onclick = () => goTo(now + 1);
byId("play").onclick = togglePlay;
byId("curves").onpointerup = (event) => {
  const box = byId("curves").getBoundingClientRect();
  const fraction = (event.clientX - box.left - CURVE_LEFT) / (box.width - 12 - CURVE_LEFT);
  const [first, last] = curveSpan(match.views[view]);
  goTo(first + Math.round(Math.max(0, Math.min(fraction, 1)) * (last - first)));
};
// A clicked control gives up the keyboard focus, so that Space still starts and stops playback.
addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
byId("speed").onchange = (event) => event.target.blur();
byId("drawing").onpointerup = byId("best-drawing").onpointerup = (event) => {
  const { left, cell, start } = viewport();
  const offset = event.clientX - byId("drawing").getBoundingClientRect().left - left;
  if (offset >= 0) goTo(start + Math.floor(offset / cell));
};
addEventListener("resize", render);
addEventListener("keydown", (event) => {
  const steps = { ArrowLeft: -1, ArrowRight: 1, PageUp: -25, PageDown: 25, Home: -roundCount, End: roundCount };
  if (event.altKey || event.ctrlKey || event.metaKey || event.target.matches("select")) return;
  if (event.key in steps) goTo(now + steps[event.key]);
  else if (event.key === " " && !event.target.matches("button, summary")) togglePlay();
  else return;
  event.preventDefault();
});
render();
