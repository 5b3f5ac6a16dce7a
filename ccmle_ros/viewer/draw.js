// Charts, the week of a door, and the map.
import { element, shape } from "./dom.js";
import { percent, ticks } from "./words.js";

const DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

// Each series has a `name`, a `colour`, a `figure` and a `line`, and may have `truth`, and `lower` with `upper`.
// `levels` are the [value, label] of the vertical axis, from the lowest to the highest.
export function chart(width, height, clock, times, series, levels) {
  const [left, right, top, bottom] = [42, width - 28, 8, height - 20];
  const [low, high, span] = [levels[0][0], levels.at(-1)[0], times.at(-1) - times[0]];
  const x = (t) => (left + (right - left) * (span ? (t - times[0]) / span : 0)).toFixed(1);
  const y = (value) => (bottom - (bottom - top) * (Math.min(Math.max(value, low), high) - low) / (high - low)).toFixed(1);
  const points = (values) => values.flatMap((value, i) => value === null ? []
    : [`${x(times[i])},${y(value)}`, ...(span ? [] : [`${right},${y(value)}`])]);
  const svg = shape("svg", { viewBox: `0 0 ${width} ${height}`, "aria-hidden": true });
  const add = (kind, along) => along.length && svg.append(shape("path", { class: kind, d: `M${along.join("L")}` }));
  const label = (text, x, y, anchor) => svg.appendChild(shape("text", { x, y, "text-anchor": anchor })).append(text);
  for (const [value, text] of levels) {
    add("grid", [`${left},${y(value)}`, `${right},${y(value)}`]);
    label(text, left - 4, +y(value) + 4, "end");
  }
  for (const [t, text] of ticks(clock, times[0], times.at(-1), width / 85)) {
    add("grid", [`${x(t)},${top}`, `${x(t)},${bottom + 4}`]);
    label(clock.kind === "steps" ? `step ${text}` : text, x(t), height - 3, "middle");
  }
  series.forEach(({ colour, line, lower, upper, truth }) => {
    if (lower) add(`band ${colour}`, [...points(lower), ...points(upper).reverse()]);
    add(`truth ${colour}`, points(truth ?? []));
    add(colour, points(line));
  });
  const legend = series.map(({ name, colour, figure }) => element("span", colour, element("b", "", name), " ", figure));
  return element("div", "", element("div", "legend", ...legend), svg);
}

// A line for each day and a cell for each hour. `hours` are chances, from the time `start` on.
export function week(start, hours, utc) {
  const [left, side, high] = [32, 13, 14];
  const cells = hours.map((chance, i) => {
    const date = new Date(1000 * (start + 3600 * i));
    const day = ((utc ? date.getUTCDay() : date.getDay()) + 6) % 7, hour = utc ? date.getUTCHours() : date.getHours();
    return shape("rect", { x: left + side * hour, y: high * day, width: side - 1, height: high - 1, "fill-opacity": 0.05 + 0.95 * chance },
      shape("title", {}, `${DAYS[day]} ${hour}:00: shut ${percent(chance)}`));
  });
  return shape("svg", { class: "week", viewBox: `0 0 ${left + 24 * side + 8} ${8 * high + 2}` }, ...cells,
    ...DAYS.map((day, i) => shape("text", { x: 0, y: high * i + 11 }, day)),
    ...[0, 3, 6, 9, 12, 15, 18, 21, 24].map((hour) => shape("text", { x: left + side * hour, y: 8 * high - 1, "text-anchor": "middle" }, String(hour))));
}

// An arrow that points where a wind blows, with north up.
export function arrow(towards) {
  return shape("svg", { class: "arrow series0", viewBox: "-10 -10 20 20", "aria-hidden": true },
    shape("path", { d: "M0,8V-8M-4,-3L0,-8L4,-3", transform: `rotate(${Math.round(towards)})` }));
}

// `marks` are events that have a place. An edge is the x and y of its two ends.
export function drawScene(canvas, scene, marks, { edges, doors }) {
  const layers = [scene.map, scene.grid, scene.mask].filter(Boolean);
  const corners = layers.flatMap(({ x, y, size, rows }) => [[x, y], [x + size * rows[0].length, y + size * rows.length]]);
  const all = [...corners, ...scene.track, ...(scene.station ? [scene.station] : []), ...scene.route, ...marks.map(({ values }) => [values.x, values.y]),
    ...edges.flatMap((ends) => [ends.slice(0, 2), ends.slice(2)])];
  const [[west, east], [south, north]] = [0, 1].map((axis) =>
    [Math.min(...all.map((point) => point[axis])), Math.max(...all.map((point) => point[axis]))]);
  const across = Math.max(east - west, 1), up = Math.max(north - south, 1);
  canvas.width = 800;
  canvas.height = Math.max(Math.min(760 * up / across, 440), 160) + 90;
  const scale = Math.min(760 / across, (canvas.height - 90) / up);
  const at = ([x, y]) => [400 + scale * (x - (west + east) / 2), canvas.height / 2 - 20 - scale * (y - (south + north) / 2)];
  const pen = canvas.getContext("2d");

  // The mask is hatched, so that it differs from a wall by more than its colour.
  const tile = new OffscreenCanvas(10, 10), hatch = tile.getContext("2d");
  hatch.fillStyle = "#d55e00";
  hatch.fillRect(0, 0, 10, 6);
  for (const layer of layers) {
    const side = scale * layer.size;
    if (layer === scene.grid) {
      pen.fillStyle = "#eef0f3";
      layer.rows.forEach((row, j) => [...row].forEach((_, i) => pen.fillRect(...at([layer.x + i * layer.size, layer.y + (j + 1) * layer.size]), side - 1, side - 1)));
    }
    pen.fillStyle = layer === scene.mask ? pen.createPattern(tile, "repeat") : "#444";
    layer.rows.forEach((row, j) => [...row].forEach((digit, i) => {
      if (digit === "0") return;
      pen.globalAlpha = 0.1 + digit / 10;
      pen.fillRect(...at([layer.x + layer.size * i, layer.y + layer.size * (j + 1)]), side + 0.5, side + 0.5);
    }));
  }
  pen.globalAlpha = 1;
  pen.font = `${canvas.clientWidth < 450 ? 26 : 18}px system-ui`;
  drawEdges(pen, at, edges, doors);
  pen.lineWidth = 4;
  for (const [points, colour, dashes] of [[scene.track, "#0072b2", []], [scene.route, "black", [10, 10]]]) {
    pen.strokeStyle = colour;
    pen.setLineDash(dashes);
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...at(point)));
    pen.stroke();
  }
  if (scene.track.length) {
    pen.fillStyle = "black";
    pen.beginPath();
    pen.arc(...at(scene.track.at(-1)), 10, 0, 7);
    pen.fill();
  }
  pen.setLineDash([]);
  if (scene.station) caption(pen, "★ station", at(scene.station).map((value, axis) => value + (axis ? 7 : -9)), "#b34700");
  drawMarks(pen, at, marks);
  drawScale(pen, scale, scene.unit);
}

function line(pen, colour, width, ...points) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  points.forEach((point) => pen.lineTo(...point));
  pen.stroke();
}

function caption(pen, text, [x, y], colour) {
  const left = Math.min(x, pen.canvas.width - pen.measureText(text).width - 2);
  Object.assign(pen, { strokeStyle: "white", lineWidth: 5, fillStyle: colour });
  pen.strokeText(text, left, y);
  pen.fillText(text, left, y);
}

function drawEdges(pen, at, edges, doors) {
  const ends = (edge) => [at(edge.slice(0, 2)), at(edge.slice(2))];
  for (const edge of edges) line(pen, "#9aa0a6", 2, ...ends(edge));
  for (const door of doors) {
    const [[x0, y0], [x1, y1]] = ends(door.ends);
    line(pen, "#d55e00", 3 + 11 * door.now, [x0, y0], [x1, y1]);
    caption(pen, door.name, [(x0 + x1) / 2 + 8, (y0 + y1) / 2 - 8], "#1b1b1b");
  }
}

// Of several warnings close together, only the newest is named.
function drawMarks(pen, at, marks) {
  const named = [];
  for (const { cause, end, values } of marks) {
    const [x, y] = at([values.x, values.y]), colour = end === null ? "#c00000" : "#5a2d82";
    for (const side of [-8, 8]) line(pen, colour, 4, [x - 8, y - side], [x + 8, y + side]);
    if (named.every(([u, v]) => Math.abs(u - x) > 90 || Math.abs(v - y) > 30)) {
      named.push([x, y]);
      caption(pen, cause, [x + 12, y - 8], colour);
    }
  }
}

function drawScale(pen, scale, unit) {
  const power = 10 ** Math.floor(Math.log10(200 / scale)), y = pen.canvas.height - 12;
  const size = power * [5, 2, 1].find((digit) => digit * power * scale <= 200.001), right = 20 + size * scale;
  line(pen, "#1b1b1b", 3, [20, y - 8], [20, y], [right, y], [right, y - 8]);
  const words = unit === "m" && size >= 1000 ? `${size / 1000} km` : `${+size.toPrecision(1)} ${size === 1 ? unit.replace(/s$/, "") : unit}`;
  caption(pen, words, [right + 10, y + 2], "#1b1b1b");
}
