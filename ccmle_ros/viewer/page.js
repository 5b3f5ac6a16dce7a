// Asks for the state twice a second, and draws it.
import { chart, drawScene, element } from "./draw.js";

const STALE_SECONDS = 5;
const find = (selector) => document.querySelector(selector);
const fixed = (value) => value.toFixed(2);
const moment = (t) => (t > 1e8 && t < 1e10 ? new Date(t * 1000).toISOString().slice(0, 19).replace("T", " ") : `t = ${+t.toFixed(1)}`);
const axis = (times) => element("div", "label quiet", ...[times[0], times.at(-1)].map((t) => element("span", "", moment(t))));

function rowCard(row) {
  if (row.untried) return element("section", "", element("h2", "", row.name), "Not yet observed.");
  const outcomes = row.outcomes.map(({ name, estimate, lower, upper, truth }) => {
    const known = truth.at(-1) === null ? "" : `, truth ${fixed(truth.at(-1))}`;
    const figure = `${fixed(estimate.at(-1))} (band ${fixed(lower.at(-1))} to ${fixed(upper.at(-1))})${known}`;
    return chart(`P(${name})`, figure, row.times, { line: estimate, lower, upper, truth }, [0, 1]);
  });
  const doubt = `U ${fixed(row.uncertainty.at(-1))}, ε ${+row.epsilon.toPrecision(2)}`;
  return element("section", "",
    element("h2", "", row.name), ...outcomes,
    row.hidden ? element("p", "quiet", `${row.hidden} less likely outcomes are not shown.`) : "",
    chart("uncertainty", doubt, row.times, { line: row.uncertainty }, [0, Math.SQRT2]), axis(row.times));
}

function showTraction(history) {
  const column = (index) => history.map((figures) => figures[index]);
  const charts = [["drive", 1, ""], ["turn", 1, ""], ["veer", 0, " rad/m"]].map(([name, mark, unit], index) => {
    const line = column(index + 1);
    const range = [Math.min(mark ? 0 : -0.3, ...line), Math.max(mark + 0.3, ...line)];
    const figure = mark ? `${Math.round(100 * line.at(-1))}% of what is commanded` : fixed(line.at(-1)) + unit;
    return chart(name, figure, column(0), { line, mark }, range);
  });
  find("#traction div").replaceChildren(...charts, axis(column(0)));
}

function showScene(scene) {
  const width = drawScene(find("canvas"), scene);
  const key = ["Dot: now.", "Solid: the track.", scene.route.length && "Dashed: the route.", scene.mask && "Striped: bad floor."];
  find("#scene p").textContent = `${key.filter(Boolean).join(" ")} North is up; ${Math.round(width)} ${scene.unit} across.`;
}

function show(state) {
  const { scene, traction, events, nodes } = state;
  find("#rows").replaceChildren(...state.rows.map(rowCard));
  find("#finder").hidden = state.total <= state.rows.length && !find("#search").value;
  find("#matching").textContent = state.matching > state.rows.length
    ? `The ${state.rows.length} that changed most, of ${state.matching} rows.` : `${state.matching} of ${state.total} rows match.`;
  find("#action").hidden = !state.action;
  find("#action p").textContent = state.action;
  find("#scene").hidden = !(scene.track.length || scene.map || scene.grid);
  if (!find("#scene").hidden) showScene(scene);
  find("#traction").hidden = !traction.length;
  if (traction.length) showTraction(traction);
  const listed = events.map(({ time, text }) => element("li", "", element("span", "quiet", moment(time)), " ", text));
  find("#events ul").replaceChildren(...(listed.length ? listed : ["None so far."]));
  find("#nodes ul").replaceChildren(...nodes.map(([name, level, message]) =>
    element("li", "", element("b", level === "OK" ? "" : "loud", level), ` ${name}: ${message}`)));
}

function say(problem) {
  find("#status").textContent = problem || "Live";
  find("#status").className = problem ? "loud" : "";
  document.body.className = problem ? "stale" : "";
}

async function poll() {
  let state;
  try {
    const address = `state?search=${encodeURIComponent(find("#search").value.trim())}`;
    state = await (await fetch(address, { signal: AbortSignal.timeout(1000 * STALE_SECONDS) })).json();
  } catch {
    say("Stale: the viewer does not answer. Trying again.");
  }
  setTimeout(poll, 500);
  if (!state) return;
  show(state);
  if (state.age === null) say("Waiting for the estimator.");
  else say(state.age > STALE_SECONDS && `Stale: nothing new for ${Math.round(state.age)} s.`);
}

poll();
