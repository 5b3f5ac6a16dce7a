// Asks for the state twice a second, and draws it: the verdict, the events, the picture, the detail.
import { element, fold, keyed, link, patch } from "./dom.js";
import { arrow, chart, drawScene, week } from "./draw.js";
import { isNotice, pageOf, span, timeline, withoutEchoes } from "./events.js";
import { fixed, length, percent } from "./words.js";

const STALE_SECONDS = 5, MOST_LINES = 5;
const CHANCES = [0, 0.5, 1].map((share) => [share, percent(share)]);
const find = (selector) => document.querySelector(selector);
const write = (selector, text) => patch(find(selector), [new Text(text)]);

function say(kind, headline, lines = []) {
  const told = lines.filter(Boolean), more = told.length > MOST_LINES + 1 && `${told.length - MOST_LINES} more are listed below.`;
  find("#verdict").className = kind;
  write("h1", document.title = headline);
  patch(find("#verdict ul"), (more ? [...told.slice(0, MOST_LINES), more] : told).map((line) => element("li", "", line)));
}

function showVerdict(state) {
  const { age, early, finished, nodes = [], robots, scene } = state, events = withoutEchoes(state.events);
  const named = (robot, text) => (robots && robot && !text.includes(` on ${robot},`) ? `${robot}: ${text}` : text);
  const holding = events.filter(({ end }) => end === null).map(({ robot, text }) => named(robot, text));
  const advice = (robots ?? nodes).flatMap(({ name, advice }) => [advice].flat().filter(Boolean).map((text) => `${name}: ${text}`));
  const last = events.find((event) => event.end !== null && !isNotice(event));
  const over = last && `The last warning is over (${span(state, last)}): ${named(last.robot, last.text)}`;
  const floor = scene?.mask?.rows.some((row) => /[2-9]/.test(row));
  if (early) say("warning", "The run ended early", holding.length ? holding : ["The simulator was stopped before its last step."]);
  else if (finished) say(holding.length ? "changed" : "well", "The run has finished", [finished, ...holding.map((text) => `At its end: ${text}`)]);
  else if (holding.length || advice.length) say("warning", "Needs attention", [...holding, ...advice]);
  else if (robots) say("well", `All ${robots.length} robots are well`, [over]);
  else if (age === null || !(state.now || state.total)) say("", "Waiting for the first data", [over]);
  else if (floor) say("changed", "Bad floor is marked on the map", [over]);
  else say("well", "All is well", [over, age > STALE_SECONDS && `No new data for ${length({}, age)}.`]);
}

function showRobots({ robots }) {
  patch(find("#robots ul"), robots.map(({ name, warnings, heard, advice, skew, skills }) => {
    const status = !heard ? "down" : warnings.length || advice.length ? "attention" : "well";
    const rates = Object.entries(skills).filter(([, [, tries]]) => tries).map(([skill, [won, tries]]) => `${skill} ${percent(won / tries)}`);
    const clock = skew && `Its clock is ${length({}, Math.abs(skew))} ${skew > 0 ? "ahead" : "behind"}.`;
    return keyed(name, element("li", status === "well" ? "ended" : "holds", element("b", "tag", status), " ",
      link(pageOf(name), name || "/"), heard && warnings.length && `: ${warnings.join(", ")}`, element("br"),
      element("span", "quiet", rates.length && `Usually succeeds: ${rates.join(", ")}. `, clock)));
  }));
}

function rowFold(row, clock, width, open) {
  const series = row.outcomes.map(({ name, colour, forecast, lower, upper, truth }) => {
    const known = truth.at(-1) === null ? "" : `, truly ${percent(truth.at(-1))}`;
    const band = `${Math.round(100 * lower.at(-1))}\u00a0to\u00a0${percent(upper.at(-1))}`;
    return { name, colour, figure: `${percent(forecast.at(-1))} (${band})${known}`, line: forecast, lower, upper, truth };
  });
  const [likeliest] = [...row.outcomes].sort((a, b) => b.forecast.at(-1) - a.forecast.at(-1));
  const lead = row.outcomes[0].colour === "good" ? row.outcomes[0] : likeliest;
  const estimate = row.outcomes.map(({ name, estimate }) => `${name} ${percent(estimate)}`).join(", ");
  const rare = row.rare.length > 4 ? `${row.rare.length} other outcomes` : row.rare.join(", ");
  const places = Object.entries(row.places).slice(0, 5).map(([place, chance]) => `${place} (${percent(chance)})`);
  // A fold that is warned of has a key of its own, so that it opens even if the reader had closed it.
  return fold(`${row.name}${row.warned ? "\0warned" : ""}`, open || row.warned,
    [row.warned && element("b", "loud", "warning"), row.warned && " ", element("b", "", row.title),
      `: ${lead === likeliest && lead.colour !== "good" ? "most likely " : ""}${lead.name}, ${percent(lead.forecast.at(-1))}`],
    // Of two outcomes, the second is only the first's mirror image.
    chart(width, 200, clock, row.times, series.slice(0, series.length + row.rare.length === 2 ? 1 : undefined), CHANCES),
    places.length && element("p", "quiet", `Likeliest to fail next at: ${places.join(", ")}.`),
    element("p", "quiet", rare && `Rare or never seen: ${rare}. `,
      `Estimate: ${estimate}; U\u00a0${fixed(row.uncertainty)}; ε\u00a0${+row.epsilon.toPrecision(2)}.`));
}

function showRows({ rows, clock, total, matching, traction, action, timetable, layers }) {
  const tried = rows.filter((row) => !row.untried), untried = rows.filter((row) => row.untried);
  const truth = tried.some((row) => row.outcomes[0].truth.at(-1) !== null) ? " Dashed: the truth." : "";
  write("#key", `Line: the forecast. Shade and brackets: its band.${truth}${action && ` The planner last chose ${action}.`}`);
  const halved = innerWidth >= 800 && tried.length > 1 && !find(".pictured");
  const width = find("#rows").clientWidth / (halved ? 2 : 1) || 300;
  // For a wheeled robot, for layers and for doors, the other pictures say more than these do.
  const open = (row, place) => !traction.length && !layers.length && !timetable?.doors.some(({ name }) => rows.some((one) => one.name === name)) && (place < 2 || row.changed);
  patch(find("#rows"), [...tried.map((row, place) => rowFold(row, clock, width, open(row, place))),
    untried.length && element("p", "quiet", `Not yet tried: ${untried.map((row) => row.name).join(", ")}.`)]);
  find("#finder").hidden = total <= rows.length && !find("#search").value;
  write("#matching", matching > rows.length ? `The ${rows.length} that matter most, of ${matching}.` : `${matching} of ${total} match.`);
}

function showTraction({ traction, clock, nodes }) {
  const [times, drive, turn, veer] = [0, 1, 2, 3].map((index) => traction.map((figures) => figures[index]));
  const width = find("#traction div").clientWidth || 300;
  const shares = Object.entries({ driving: drive, turning: turn })
    .map(([name, line], i) => ({ name, line, colour: `series${i}`, figure: percent(line.at(-1)) }));
  const top = Math.max(1, Math.min(Math.ceil(2 * Math.max(...drive, ...turn) - 0.2) / 2, 3));
  const reach = Math.max(Math.ceil(10 * Math.max(...veer.map(Math.abs))) / 10, 0.2);
  const figure = `${fixed(veer.at(-1))}\u00a0rad/m`;
  const side = Math.abs(veer.at(-1)) < 0.05 ? "It drives straight when told to" : `It pulls to the ${veer.at(-1) > 0 ? "left" : "right"}`;
  patch(find("#traction div"), [
    nodes.some(({ learning }) => learning) && element("p", "quiet", "It is still learning what is normal, so only gross faults show."),
    chart(width, 150, clock, times, shares, [...CHANCES, [top + 0.1, top > 1 ? percent(top + 0.1) : ""]]),
    fold("\0veer", false, [side], chart(width, 120, clock, times, [{ name: "veer", colour: "series0", line: veer, figure }],
      [-reach, 0, reach].map((value) => [value, value.toFixed(1)])))]);
}

function showDoors({ timetable, clock }) {
  const utc = clock.kind !== "dates";
  write("#doors p", `The forecast for the coming week, ${utc ? "in UTC" : "in your time zone"}. The darker an hour, the likelier the way is shut.`);
  patch(find("#doors div"), timetable.doors.map(({ name, blocked, tries, hours }, place) => fold(`\0door ${name}`, place < 4,
    [element("b", "", name), `: blocked on ${blocked} of ${tries} tries`],
    hours.length ? week(timetable.start, hours, utc) : element("p", "quiet", "It has not been watched for long enough to show hours."))));
}

function showLayers({ layers }) {
  patch(find("#layers ul"), layers.map(({ altitude, here, target, speed, towards, uncertainty, age, fastest }) => keyed(altitude,
    element("li", "change", element("b", "", `${altitude.toLocaleString()}\u00a0m`), " ",
      ...(age === undefined ? [element("span", "quiet", "not met yet")] : [arrow(towards),
        ` ${fastest ? "at least " : ""}${speed.toFixed(1)}\u00a0±\u00a0${uncertainty.toFixed(uncertainty < 10 ? 1 : 0)}\u00a0m/s to ${Math.round(towards)}°`,
        age > 600 && element("span", "quiet", `, ${length({}, 60 * Math.round(age / 60))} ago`)]),
      " ", here && element("b", "tag", "here"), " ", target && element("b", "tag", "target")))));
}

function showScene({ scene, events, timetable }) {
  const marks = events.filter(({ values }) => Number.isFinite(values.x) && Number.isFinite(values.y));
  drawScene(find("canvas"), scene, marks, timetable ?? { edges: [], doors: [] });
  write("#scene p", [scene.track.length && "Dot: now. Line: its track.", scene.route.length && "Dashed: its route.",
    scene.mask && "Orange stripes: bad floor.", marks.length && "Cross: where a warning was.",
    timetable?.doors.length && "A named edge has been blocked. The thicker it is, the likelier it is shut now."].filter(Boolean).join(" "));
}

function showNodes({ nodes }) {
  patch(find("#nodes ul"), nodes.map(({ name, level, message }) => keyed(name,
    element("li", "", element("b", ["OK", "ended"].includes(level) ? "" : "loud", level), ` ${name}${message && `: ${message}`}`))));
}

function show(state) {
  const { scene, robots } = state;
  const pictured = scene && (scene.track.length || scene.map || scene.grid || state.timetable?.edges.length);
  find("main").className = pictured ? "pictured" : "";
  find("#up").hidden = !state.fleet;
  write("#up span", state.robot ? ` / ${state.robot}` : "");
  find("#words").hidden = Boolean(robots);
  showVerdict(state);
  patch(find("#events div"), timeline(state));
  for (const [section, shown, draw] of [["#robots", robots, showRobots], ["#scene", pictured, showScene],
    ["#layers", state.layers?.length, showLayers], ["#traction", state.traction?.length, showTraction], ["#doors", state.timetable?.doors.length, showDoors],
    ["#learned", state.total, showRows], ["#nodes", state.nodes?.length, showNodes]]) {
    find(section).hidden = !shown;
    if (shown) draw(state);
  }
}

let over = false; // a run's viewer may leave once it has said how the run ended

async function poll() {
  const query = new URLSearchParams(location.search);
  query.set("search", find("#search").value.trim());
  let state;
  try {
    state = await (await fetch(`state?${query}`, { signal: AbortSignal.timeout(1000 * STALE_SECONDS) })).json();
    over = Boolean(state.finished || state.early);
  } catch {
    if (!over) say("warning", "The viewer does not answer", ["What is shown below may be out of date. Trying again."]);
    find("#nodes").hidden = true; // nobody knows any more which are running
  }
  setTimeout(poll, 500);
  if (state) show(state);
}

poll();
