// The timeline: the warnings that hold, then those that ended and the restarts, then mere changes.
import { element, fold, keyed, link, shape } from "./dom.js";
import { clockOf, length, moment } from "./words.js";

const UNFOLDED = 8;

export const pageOf = (robot) => `?robot=${encodeURIComponent(robot)}`;
export const isNotice = ({ cause }) => cause === "change" || cause === "restart";

// A node's life is on the wall's clock, and the data may have a clock of its own.
function timing(state, event) {
  const clock = clockOf(state, event), own = clock === state.clock;
  const idle = clock.kind === "dates" ? state.age ?? 0 : 0;
  return { clock, now: own && state.now ? state.now + idle : state.wall };
}

export function span(state, event) {
  const { clock, now } = timing(state, event), began = moment(clock, event.start);
  if (isNotice(event)) return began;
  if (event.end === null) return `since ${began}, for ${length(clock, now - event.start)} so far`;
  return `${began} to ${moment(clock, event.end)}, for ${length(clock, event.end - event.start)}`;
}

// Where an event lies between the first that is listed on its clock, and now.
function bar(state, event, firsts) {
  const { clock, now } = timing(state, event), first = firsts.get(clock.kind);
  const at = (t) => Math.min(Math.max(100 * (t - first) / (now - first || 1), 0), 99.4);
  const width = Math.max(at(event.end ?? now) - at(event.start), 0.6);
  return shape("svg", { class: "bar", viewBox: "0 0 100 1", preserveAspectRatio: "none", "aria-hidden": true },
    shape("rect", { x: at(event.start).toFixed(1), width: width.toFixed(1), height: 1 }));
}

// The robots' own declines stand behind one that is the site's, which is said once.
export function withoutEchoes(events) {
  const sites = events.filter(({ values }) => values.site);
  const echoes = (event) => (site) => event !== site && event.cause === "decline" && event.subject === site.subject
    && !event.values.site && event.start <= (site.end ?? Infinity) && site.start <= (event.end ?? Infinity)
    && (event.end !== null || site.end === null);
  return events.filter((event) => !sites.some(echoes(event)));
}

export function timeline(state) {
  const events = withoutEchoes(state.events), firsts = new Map();
  for (const event of events) {
    const { clock } = timing(state, event);
    firsts.set(clock.kind, Math.min(firsts.get(clock.kind) ?? (clock === state.clock && clock.start || Infinity), event.start));
  }
  const item = (event) => {
    const status = isNotice(event) ? event.cause : event.end === null ? "holds" : "ended";
    return keyed([event.robot, event.cause, event.subject, event.start], element("li", status,
      element("b", "tag", status), " ", element("span", "quiet", span(state, event)), element("br"),
      state.robots && event.robot && link(pageOf(event.robot), event.robot), state.robots && event.robot && ": ",
      isNotice(event) ? "" : element("b", "", `${event.cause}: `), event.text, bar(state, event, firsts)));
  };
  const list = (key, some) => keyed(key, element("ul", "", ...some.map(item)));
  const beyond = (kind, some) => state.counts[kind] > some.length
    && element("p", "quiet", link(state.robots ? "events" : `events${pageOf(state.robot)}`, `All ${state.counts[kind]}, as JSON`));
  const ended = events.filter(({ cause, end }) => end !== null && cause !== "change");
  const changes = events.filter(({ cause }) => cause === "change");
  const known = state.since ? `Known since ${moment({ kind: "dates" }, state.since)}.` : "No node has been heard yet.";
  return [
    element("p", "quiet", known, !events.length && state.since && " Nothing has happened since then."),
    list("holding", events.filter(({ end }) => end === null)),
    list("ended", ended.slice(0, UNFOLDED)),
    ended.length > UNFOLDED && fold("\0earlier", false, [`${ended.length - UNFOLDED} earlier`],
      list("earlier", ended.slice(UNFOLDED)), beyond("ended", ended)),
    changes.length && fold("\0changes", false, [`${state.counts.changes} mere change${state.counts.changes > 1 ? "s" : ""}. Last: ${changes[0].text}`],
      list("changes", changes), beyond("changes", changes)),
  ];
}
