// Asks for the state twice a second, and draws it: the verdict, the picture, then the detail.
import { chart, drawScene, element } from "./draw.js";
import { fixed, percent, when } from "./words.js";

const STALE_SECONDS = 5;
const CHANCES = [0, 0.5, 1].map((share) => [share, percent(share)]);
const find = (selector) => document.querySelector(selector);
const chosen = new Map(); // whether the reader has opened or closed a fold

function fold(name, open, summary, ...content) {
  const made = element("details", "", element("summary", "", ...summary), ...content);
  made.open = chosen.get(name) ?? open;
  made.firstChild.onclick = () => chosen.set(name, !made.open);
  return made;
}

function say(kind, headline, lines = []) {
  find("#verdict").className = kind;
  find("h1").textContent = document.title = headline;
  find("#verdict ul").replaceChildren(...lines.filter(Boolean).map((line) => element("li", "", line)));
}

function showVerdict({ age, clock, events, finished, nodes, now, warnings, scene }) {
  const told = ({ time, text }) => (time ? `${when(clock, time)}: ${text}` : text);
  const floor = scene.mask?.rows.some((row) => /[2-9]/.test(row)) && "Bad floor is marked on the map";
  const latest = events.length ? `Last change, ${told(events[0]).replace(/^(At|On|After) /, (word) => word.toLowerCase())}` : "Nothing has changed so far.";
  const remark = nodes.map(([, , message]) => message).find((message) => message.startsWith("learning"))?.replace(/^/, "It is still ");
  const recent = events.length && now - events[0].time <= (now - clock.start) / 10;
  if (finished) say("well", "The run has finished", [finished, latest]);
  else if (warnings.length) say("warning", "Needs attention", warnings.map(told));
  else if (age === null) say("", "Waiting for the first data");
  else if (floor) say("changed", floor, [events.length && told(events.find(({ text }) => text.startsWith("slip")) ?? events[0])]);
  else if (recent) say("changed", "Something has changed", [told(events[0])]);
  else say("well", "All is well", [latest, remark, age > STALE_SECONDS && `No new data for ${Math.round(age)} s.`]);
}

function rowFold(row, clock, width, open) {
  const series = row.outcomes.map(({ name, forecast, lower, upper, truth }) => {
    const known = truth.at(-1) === null ? "" : `, truly ${percent(truth.at(-1))}`;
    const band = `${Math.round(100 * lower.at(-1))}\u00a0to\u00a0${percent(upper.at(-1))}`;
    return { name, figure: `${percent(forecast.at(-1))} (${band})${known}`, line: forecast, lower, upper, truth };
  });
  const [likeliest] = [...row.outcomes].sort((a, b) => b.forecast.at(-1) - a.forecast.at(-1));
  const estimate = row.outcomes.map(({ name, estimate }) => `${name} ${percent(estimate)}`).join(", ");
  const rare = row.rare.length > 4 ? `${row.rare.length} other outcomes` : row.rare.join(", ");
  return fold(row.name, open,
    [element("b", "", row.title), `: most likely ${likeliest.name}, ${percent(likeliest.forecast.at(-1))}`],
    // Of two outcomes, the second is only the first's mirror image.
    chart(width, 200, clock, row.times, series.slice(0, series.length + row.rare.length === 2 ? 1 : undefined), CHANCES),
    element("p", "quiet", rare && `Rare or never seen: ${rare}. `,
      `Estimate: ${estimate}; U\u00a0${fixed(row.uncertainty)}; ε\u00a0${+row.epsilon.toPrecision(2)}.`));
}

function showRows({ rows, clock, total, matching, traction, action }) {
  find("#learned").hidden = !total;
  const tried = rows.filter((row) => !row.untried), untried = rows.filter((row) => row.untried);
  const truth = tried.some((row) => row.outcomes[0].truth.at(-1) !== null) ? " Dashed: the truth." : "";
  find("#key").textContent = `Line: the forecast. Shade and brackets: its band.${truth}${action && ` The planner last chose ${action}.`}`;
  const halved = innerWidth >= 800 && tried.length > 1 && !find(".pictured");
  const width = find("#rows").clientWidth / (halved ? 2 : 1) || 300;
  // For a wheeled robot, the map and the traction say more than these do.
  const open = (row, place) => !traction.length && (place < 2 || row.changed);
  find("#rows").replaceChildren(...tried.map((row, place) => rowFold(row, clock, width, open(row, place))),
    untried.length ? element("p", "quiet", `Not yet tried: ${untried.map((row) => row.name).join(", ")}.`) : "");
  find("#finder").hidden = total <= rows.length && !find("#search").value;
  find("#matching").textContent = matching > rows.length
    ? `The ${rows.length} that changed most, of ${matching}.` : `${matching} of ${total} match.`;
}

function showTraction({ traction, clock }) {
  const [times, drive, turn, veer] = [0, 1, 2, 3].map((index) => traction.map((figures) => figures[index]));
  const width = find("#traction div").clientWidth || 300;
  const shares = Object.entries({ driving: drive, turning: turn }).map(([name, line]) => ({ name, line, figure: percent(line.at(-1)) }));
  const top = Math.max(1, Math.min(Math.ceil(2 * Math.max(...drive, ...turn) - 0.2) / 2, 3));
  const reach = Math.max(Math.ceil(10 * Math.max(...veer.map(Math.abs))) / 10, 0.2);
  const figure = `${fixed(veer.at(-1))}\u00a0rad/m`;
  const side = Math.abs(veer.at(-1)) < 0.05 ? "It drives straight when told to" : `It pulls to the ${veer.at(-1) > 0 ? "left" : "right"}`;
  find("#traction div").replaceChildren(
    chart(width, 150, clock, times, shares, [...CHANCES, [top + 0.1, top > 1 ? percent(top + 0.1) : ""]]),
    fold("\0veer", false, [side], chart(width, 120, clock, times, [{ name: "veer", line: veer, figure }],
      [-reach, 0, reach].map((value) => [value, value.toFixed(1)]))));
}

function showScene(scene) {
  const width = drawScene(find("canvas"), scene);
  const key = ["Dot: now.", "Line: its track.", scene.route.length && "Dashed: its route.", scene.mask && "Orange stripes: bad floor."];
  find("#scene p").textContent = `${key.filter(Boolean).join(" ")} ${Math.round(width)} ${scene.unit} across.`;
}

function show(state) {
  const { scene, traction, events, nodes, clock } = state;
  showVerdict(state);
  find("#scene").hidden = !(scene.track.length || scene.map || scene.grid);
  find("#traction").hidden = !traction.length;
  find("main").className = find("#scene").hidden ? "" : "pictured";
  if (!find("#scene").hidden) showScene(scene);
  if (traction.length) showTraction(state);
  showRows(state);
  find("#events").hidden = !events.length;
  find("#events ul").replaceChildren(...events.map(({ time, text }) =>
    element("li", "", element("span", "quiet", time ? `${when(clock, time)}:` : ""), " ", text)));
  find("#nodes ul").replaceChildren(...nodes.map(([name, level, message]) =>
    element("li", "", element("b", ["OK", "ended"].includes(level) ? "" : "loud", level), ` ${name}${message && `: ${message}`}`)));
}

// Drawing anew between a press and its release would swallow the click.
let pressed = false, finished = false;
for (const kind of ["down", "up", "cancel"]) addEventListener(`pointer${kind}`, () => { pressed = kind === "down"; });

async function poll() {
  let state;
  try {
    const address = `state?search=${encodeURIComponent(find("#search").value.trim())}`;
    state = await (await fetch(address, { signal: AbortSignal.timeout(1000 * STALE_SECONDS) })).json();
    finished = Boolean(state.finished);
  } catch {
    if (!finished) say("warning", "The viewer does not answer", ["What is shown below may be out of date. Trying again."]);
  }
  setTimeout(poll, 500);
  if (state && !pressed) show(state);
}

poll();
