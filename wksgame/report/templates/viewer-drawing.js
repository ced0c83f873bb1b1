// Drawing one round, as far as the chosen seat can see it.
const MOST_ROWS = 10;
const LONGEST_NAME = 12;
const CURVE_LEFT = 56;

let now = 0;
let view = "referee";

const shortName = (point) => {
  const name = nameOf(point);
  return name.length > LONGEST_NAME ? "…" + name.slice(1 - LONGEST_NAME) : name;
};
const widestPoint = [match.points, ...rows.map((row) => row.targets)]
  .flat().reduce((most, point) => Math.max(most, shortName(point).length), 1);

function shape(tag, attributes, text) {
  const node = document.createElementNS(byId("drawing").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return node;
}

const text = (x, y, words, style = "", anchor = "middle") =>
  shape("text", { x, y: y + 4, class: style, "text-anchor": anchor }, words);

function frame() {
  const [left, cell] = [k > 100 ? 76 : 62, 20 + 8 * widestPoint];
  const columns = Math.max(3, Math.floor((byId("drawing").clientWidth - left - 2) / cell));
  // The frame never stops at the end of the match, which would tell a seat its length.
  const start = Math.max(0, now - Math.floor(columns * 0.7));
  return { left, cell, columns, start };
}

// Of many servers, those that matter most in the frame: by how near to now they act.
function serversToDraw(timeline, sight, start, end) {
  if (k <= MOST_ROWS) return [...timeline.keys()];
  const distance = (row) => {
    const events = [sight.servers ? row.moves : [], sight.levels ? row.opens : []].flatMap((times) => {
      const upToNow = countUpTo(times, now);
      return [times[upToNow - 1], times[upToNow]].filter((at) => at < end);
    });
    for (let at = start; sight.servers && at < end; at++) {
      if (positionOf(row, at) === match.points[at]) events.push(at);
    }
    return Math.min(...events.map((at) => Math.abs(at - now) + (at < start ? length : 0)));
  };
  const nearest = timeline.map((row, server) => [distance(row), server]).sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return nearest.slice(0, MOST_ROWS).map(([, server]) => server).sort((a, b) => a - b);
}

function drawTimeline(drawing, timeline, sight) {
  const { left, cell, columns, start } = frame();
  const end = Math.min(start + columns, sight.future ? length : now + 1);
  const servers = serversToDraw(timeline, sight, start, end);
  const [top, height] = [22, servers.length > 5 ? 28 : 36];
  const bottom = top + servers.length * height;
  const x = (index) => left + (index - start) * cell;
  const named = (node, point) => (node.append(shape("title", {}, nameOf(point))), node);
  const [under, over] = [[], []];

  servers.forEach((server, place) => {
    const row = timeline[server];
    const y = bottom - (place + 1) * height;
    const middle = y + height / 2;
    // Level n is that of server n - 1, so a row that shows both has both names.
    const names = [sight.levels && `level ${server + 1}`, (sight.servers || !sight.levels) && `server ${server}`];
    names.filter(Boolean).forEach((name, at, all) => {
      over.push(text(left - 8, middle + 12 * at - 6 * (all.length - 1), name, "axis", "end"));
    });
    if (sight.levels) {
      const inside = row.opens.slice(countUpTo(row.opens, start), countUpTo(row.opens, end - 1));
      [start, ...inside].forEach((from, at) => {
        under.push(shape("rect", { class: "interval", x: x(from), y, width: x(inside[at] ?? end) - x(from), height }));
      });
    } else under.push(shape("line", { class: "rule", x1: left, x2: x(end), y1: y + height, y2: y + height }));
    if (!sight.servers) return;
    let placed = false;
    for (let at = start; at < end; at++) {
      const point = positionOf(row, at);
      const moved = row.moves[countUpTo(row.moves, at) - 1] === at;
      if (point === null) continue;
      if (!placed) {
        over.push(shape("line", { class: "stay", x1: x(at + 0.5), x2: x(end), y1: middle, y2: middle }));
      }
      if (moved || !placed) {
        // A server that was already there when the frame begins gets a hollow mark.
        const box = { class: moved ? "server" : "stay", x: x(at) + 3, y: middle - 10, width: cell - 6, height: 20, rx: 10 };
        over.push(shape("rect", box), named(text(x(at + 0.5), middle, shortName(point), moved ? "position" : ""), point));
      }
      placed = true;
    }
  });

  over.push(text(left - 8, bottom + 16, "request", "axis", "end"), text(left - 8, 9, "round", "axis", "end"));
  for (let at = start; at < end; at++) {
    over.push(named(text(x(at + 0.5), bottom + 16, shortName(match.points[at]), "request"), match.points[at]));
    if ((match.first + at) % 5 === 0 || at === 0) over.push(text(x(at + 0.5), 9, match.first + at, "axis"));
  }
  under.push(shape("rect", { class: "now", x: x(now), width: cell, y: top - 2, height: bottom + 32 - top }));
  drawing.setAttribute("height", bottom + 32);
  drawing.replaceChildren(...under, ...over);
}

function drawTimelines(sight) {
  drawTimeline(byId("drawing"), rows, sight);
  byId("interval-key").hidden = !sight.levels;
  byId("left-out").textContent = k > MOST_ROWS ? ` · the ${MOST_ROWS} of ${k} servers that act nearest to this round` : "";
  byId("best").hidden = !(sight.future && match.best);
  byId("best-drawing").replaceChildren();
  if (byId("best").hidden) return;
  byId("best-title").textContent = `With hindsight: ${match.best.name}`;
  drawTimeline(byId("best-drawing"), bestRows, { servers: true, future: true });
}

function roundStep(span) {
  const power = 10 ** Math.floor(Math.log10(span / 4));
  return [1, 2, 5, 10].map((size) => size * power).find((step) => span / step <= 4);
}

// A seat's curves end at this round, or they would tell it the length of the match.
const lastOnCurve = (sight) => (sight.future ? length - 1 : now);

function drawCurves(sight) {
  const curves = CURVES.filter((curve) => sight[curve.needs] && Number.isFinite(curve.values[length - 1]));
  byId("over-time").hidden = !curves.length;
  const [right, top, bottom, last] = [byId("curves").clientWidth - 12, 10, 166, lastOnCurve(sight)];
  const highest = Math.max(...curves.map((curve) => curve.values[last]), Number.MIN_VALUE * 1e20);
  const step = roundStep(highest);
  const x = (at) => CURVE_LEFT + (at / Math.max(last, 1)) * (right - CURVE_LEFT);
  const y = (cost) => bottom - (cost / (Math.ceil(highest / step) * step)) * (bottom - top);
  const parts = [shape("rect", { class: "now", x: x(now) - 2, width: 4, y: top, height: bottom - top })];
  for (let count = 0; curves.length && count <= Math.ceil(highest / step); count++) {
    const [tick, height] = [count * step, y(count * step)];
    parts.push(shape("line", { class: "rule", x1: CURVE_LEFT, x2: right, y1: height, y2: height }));
    parts.push(text(CURVE_LEFT - 6, height, tick < 1e7 ? +tick.toPrecision(6) : tick.toExponential(1), "axis", "end"));
  }
  parts.push(text(CURVE_LEFT, bottom + 14, `round ${match.first}`, "axis", "start"));
  parts.push(text(right, bottom + 14, match.first + last, "axis", "end"));
  const samples = Math.min(last, 400);
  const sampled = Array.from({ length: samples + 1 }, (_, n) => Math.round((n / Math.max(samples, 1)) * last));
  byId("legend").replaceChildren();
  for (const { name, look, values } of curves) {
    parts.push(shape("polyline", { class: `curve ${look}`, points: sampled.map((at) => `${x(at)},${y(values[at])}`).join(" ") }));
    const key = Object.assign(document.createElement("span"), { className: `key ${look}` });
    byId("legend").append(key, ` ${name} ${+values[now].toPrecision(12)} \u00a0 `);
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

// Each server alone; or, of many, those of one weight together, and the rest in a last group.
const groups = [];
rows.forEach((_, server) => {
  const joins = k > MOST_ROWS && (match.units[server] === match.units[server - 1] || groups.length === MOST_ROWS);
  if (joins) groups.at(-1).push(server);
  else groups.push([server]);
});

function showCosts(sight) {
  const span = (values) => [...new Set([values[0], values.at(-1)])].join("–");
  const costs = (kind, before) => {
    const costOf = (server) => BigInt(before[server] + countUpTo(rows[server][kind], now)) * BigInt(match.units[server]);
    const parts = groups.map((group) => group.reduce((sum, server) => sum + costOf(server), 0n));
    return [...parts, parts.reduce((sum, part) => sum + part)].map(amount);
  };
  const both = (group) => span(group) + (sight.levels ? ` (level ${span(group.map((server) => server + 1))})` : "");
  const columns = {
    server: [...groups.map(both), "total"],
    weight: [...groups.map((group) => span([group[0], group.at(-1)].map((s) => amount(match.units[s])))), ""],
  };
  if (sight.servers) {
    const place = ([server, other]) => {
      const point = positionOf(rows[server], now);
      return other !== undefined ? "…" : point === null ? "off" : shortName(point);
    };
    columns["stands on"] = [...groups.map(place), ""];
    columns.cost = costs("moves", match.before.moves);
  }
  if (sight.levels) columns["pattern cost"] = costs("opens", match.before.intervals);
  const heaviestFirst = [...[...groups.keys()].reverse(), groups.length];
  const body = heaviestFirst.map((place) => Object.values(columns).map((column) => column[place]));
  fillTable(byId("costs"), Object.keys(columns), sight.servers || sight.levels ? body : body.slice(0, -1));
}

function showLabels(sight) {
  byId("feasible").hidden = !hasLevels;
  if (!sight.levels) {
    fillTable(byId("labels"), [], [["This seat doesn't hear the levels."]]);
    return;
  }
  const chain = match.chains[match.labels[now][sight.servers ? 0 : 1]];
  const body = chain.map(([labels], place) => [
    k - place,
    labels === null ? "any point" : labels.map(nameOf).join(", "),
    chain.slice(0, place).map(([, label]) => (label === null ? "unused" : nameOf(label))).join(", "),
  ]);
  fillTable(byId("labels"), ["level", "can be", "given the labels above"], body);
}

function describe(sight) {
  const seats = Object.entries(match.agents).filter(([seat]) => sight.future || seat === view);
  const names = seats.map(([seat, name]) => `${SEAT_NAMES[seat]} ${name}`).join(" → ");
  byId("title").textContent = `${names} · ${match.universe} points`;
  const known = ["the requests", sight.levels && "the levels", sight.servers && "the servers"].filter(Boolean);
  byId("knows").textContent = sight.future
    ? "The referee's record holds everything, later rounds too."
    : `This seat knows ${known.join(", ")} up to this round, and nothing else.`;
  byId("round").textContent = `round ${match.first + now}` + (sight.future ? ` of ${match.total}` : "");
  byId("ending").textContent = sight.future ? `The whole match: ${match.ending}` : "";
}

