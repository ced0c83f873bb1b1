// Draws the cost chart, and fills the tables of costs, labels and laps.
const CURVE_LEFT = 56; // The left margin of the cost chart, in pixels.

function tickStep(span) {
  const power = 10 ** Math.floor(Math.log10(span / 4));
  return [1, 2, 5, 10].map((size) => size * power).find((step) => span / step <= 4);
}

// A seat's curves end at this round, or they would reveal the length of the match.
const curveSpan = (visible) => (visible.future ? spanAt(now, visible) : [0, now]);

function drawCurves(visible) {
  const curves = CURVES.filter((curve) => visible[curve.needs] && Number.isFinite(curve.values[roundCount - 1]));
  byId("over-time").hidden = !curves.length;
  const [right, top, bottom] = [byId("curves").clientWidth - 12, 10, 166];
  const [[first, last], lap] = [curveSpan(visible), lapAt(now, visible)];
  byId("curves-title").textContent = lap ? `Cost so far in ${lap.number ? "" : "the "}${lapName(lap)}` : "Cost so far";
  const known = (curve, at) => Math.min(at, endOf(visible, curve.needs) - 1);
  const costAt = ({ values, before }, at) => (values[at] ?? before) - (lap ? (values[first - 1] ?? before) : 0);
  const highest = Math.max(0, ...curves.map((curve) => costAt(curve, known(curve, last)))) || 1;
  const step = tickStep(highest);
  const x = (at) => CURVE_LEFT + ((at - first) / Math.max(last - first, 1)) * (right - CURVE_LEFT);
  const y = (cost) => bottom - (cost / (Math.ceil(highest / step) * step)) * (bottom - top);
  const parts = [svgElement("rect", { class: "now", x: x(now) - 2, width: 4, y: top, height: bottom - top })];
  for (let count = 0; curves.length && count <= Math.ceil(highest / step); count++) {
    const [tick, height] = [count * step, y(count * step)];
    parts.push(svgElement("line", { class: "rule", x1: CURVE_LEFT, x2: right, y1: height, y2: height }));
    parts.push(text(CURVE_LEFT - 6, height, tick < 1e7 ? +tick.toPrecision(6) : tick.toExponential(1), "axis", "end"));
  }
  parts.push(text(CURVE_LEFT, bottom + 14, `round ${match.first + first}`, "axis", "start"));
  parts.push(text(right, bottom + 14, match.first + last, "axis", "end"));
  const samples = Math.min(last - first, 400);
  const sampled = Array.from({ length: samples + 1 }, (_, n) => first + Math.round((n / Math.max(samples, 1)) * (last - first)));
  byId("legend").replaceChildren();
  for (const curve of curves) {
    const points = sampled.map((at) => known(curve, at)).filter((at) => at >= 0).map((at) => `${x(at)},${y(costAt(curve, at))}`).join(" ");
    parts.push(svgElement("polyline", { class: `curve ${curve.cssClass}`, points }));
    const key = Object.assign(document.createElement("span"), { className: `key ${curve.cssClass}` });
    byId("legend").append(key, `\u00a0${curve.name}:\u00a0${+costAt(curve, known(curve, now)).toPrecision(10)} \u00a0 `);
  }
  byId("curves").replaceChildren(...(curves.length ? parts : []));
}

function fillTable(table, header, body) {
  table.replaceChildren();
  const head = table.createTHead().insertRow();
  for (const title of header) head.appendChild(document.createElement("th")).textContent = title;
  const lines = table.createTBody();
  for (const cells of body) {
    const line = lines.insertRow();
    for (const cell of cells) line.insertCell().textContent = cell;
  }
}

// The cost table has a row for each server. With too many servers, those of equal weight share
// a row, and the last row takes all that remain.
const groups = [];
timelines.forEach((_, server) => {
  const joinsLastGroup = k > MOST_ROWS && (match.units[server] === match.units[server - 1] || groups.length === MOST_ROWS);
  if (joinsLastGroup) groups.at(-1).push(server);
  else groups.push([server]);
});

function showCosts(visible) {
  const span = (values) => [...new Set([values[0], values.at(-1)])].join("–");
  const costs = (fact, kind, before) => {
    const costOf = (server) => BigInt(before[server] + countAtMost(timelines[server][kind], latest(visible, fact))) * BigInt(match.units[server]);
    const parts = groups.map((group) => group.reduce((sum, server) => sum + costOf(server), 0n));
    return [...parts, parts.reduce((sum, part) => sum + part)].map(unitsToText);
  };
  const groupName = (group) => span(group) + (visible.levels ? ` (level ${span(group.map((server) => server + 1))})` : "");
  const columns = {
    server: [...groups.map(groupName), "total"],
    weight: [...groups.map((group) => span([group[0], group.at(-1)].map((s) => unitsToText(match.units[s])))), ""],
  };
  if (visible.servers) {
    const place = ([server, other]) => {
      const point = positionOf(timelines[server], latest(visible, "servers"));
      return other !== undefined ? "…" : point === null ? "not placed" : shortName(point);
    };
    columns["stands on"] = [...groups.map(place), ""];
    columns.cost = costs("servers", "moves", match.before.moves);
  }
  if (visible.levels) columns["pattern cost"] = costs("levels", "opens", match.before.intervals);
  const heaviestFirst = [...[...groups.keys()].reverse(), groups.length];
  const body = heaviestFirst.map((place) => Object.values(columns).map((column) => column[place]));
  fillTable(byId("costs"), Object.keys(columns), visible.servers || visible.levels ? body : body.slice(0, -1));
}

function showLabels(visible) {
  const shown = latest(visible, "levels");
  byId("labels-round").textContent = shown === now ? "in this round" : shown < 0 ? "at the start" : `in round ${match.first + shown}`;
  const table = visible.levels ? labelTable(shown, visible) : [];
  const body = table.map(([labels], place) => [
    k - 1 - place,
    labels === null ? "any point" : labels.map(nameOf).join(", "),
    table.slice(0, place).map(([, label]) => (label === null ? "unused" : nameOf(label))).join(", "),
  ]);
  fillTable(byId("labels"), ["server", "could stand on", "if the heavier ones are on"], body);
}

function showLap(visible) {
  const lap = lapAt(now, visible);
  if (!lap) return;
  const costs = match.laps.rows[lap.number - 1 - match.laps.firstRow] ?? ["–", "–", "–"];
  [lapName(lap), ...costs].forEach((words, column) => (byId("this-lap").cells[column].textContent = words));
}
