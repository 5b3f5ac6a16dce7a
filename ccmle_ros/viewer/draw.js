// Charts and the map. Text only ever enters the page through `element`, so a name stays text.
import { ticks } from "./words.js";

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

// Each series has a `name`, a `figure` and a `line`, and may have `truth`, and `lower` with `upper`.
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
  series.forEach(({ line, lower, upper, truth }, i) => {
    if (lower) add(`band series${i}`, [...points(lower), ...points(upper).reverse()]);
    add(`truth series${i}`, points(truth ?? []));
    add(`series${i}`, points(line));
  });
  const legend = series.map(({ name, figure }, i) => element("span", `series${i}`, element("b", "", name), " ", figure));
  return element("div", "", element("div", "legend", ...legend), svg);
}

// Returns the width of what is shown.
export function drawScene(canvas, scene) {
  const layers = [scene.map, scene.grid, scene.mask].filter(Boolean);
  const corners = layers.flatMap(({ x, y, size, rows }) => [[x, y], [x + size * rows[0].length, y + size * rows.length]]);
  const all = [...corners, ...scene.track, ...scene.route];
  const [[west, east], [south, north]] = [0, 1].map((axis) =>
    [Math.min(...all.map((point) => point[axis])), Math.max(...all.map((point) => point[axis]))]);
  const across = Math.max(east - west, 1), up = Math.max(north - south, 1);
  canvas.width = 800;
  canvas.height = Math.max(Math.min(760 * up / across, 440), 160) + 40;
  const scale = Math.min(760 / across, (canvas.height - 40) / up);
  const at = ([x, y]) => [400 + scale * (x - (west + east) / 2), canvas.height / 2 - scale * (y - (south + north) / 2)];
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
  return 800 / scale;
}
