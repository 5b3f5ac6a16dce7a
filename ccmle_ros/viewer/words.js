// Numbers and times for people. A clock has a `kind` (steps, seconds or dates) and an `origin`.

const DAY = 86400;
const two = (value) => String(Math.floor(value)).padStart(2, "0");

export const percent = (share) => `${Math.round(100 * share)}%`;
export const fixed = (value) => value.toFixed(2).replace(/^-(?=0\.00$)/, "");

// `step` is the spacing of an axis's ticks, which need less than a moment does.
export function moment(clock, t, step = 0) {
  if (clock.kind === "steps") return `${step ? "" : "step "}${Math.round(t)}`;
  if (clock.kind === "dates") {
    const date = new Date(t * 1000), day = date.toLocaleDateString([], { day: "numeric", month: "short" });
    const time = [date.getHours(), date.getMinutes(), date.getSeconds()].slice(0, step >= 60 ? 2 : 3).map(two).join(":");
    const today = date.toDateString() === new Date().toDateString();
    return step >= DAY ? day : step || today ? time : `${day} ${time}`;
  }
  const seconds = Math.max(Math.round(t - clock.origin), 0);
  const [days, hours, minutes] = [seconds / DAY, seconds % DAY / 3600, seconds % 3600 / 60].map(Math.floor);
  if (days || step >= DAY) return `day ${days + 1}${step >= DAY ? "" : `, ${two(hours)}:${two(minutes)}`}`;
  const parts = hours ? [[hours, "h"], [minutes, "min"]] : [[minutes, "min"], [seconds % 60, "s"]];
  return parts.filter(([count]) => count).map((part) => part.join("\u00a0")).join("\u00a0") || "0\u00a0s";
}

// The clock of an event. A node's life is on the wall's, even where the data's is made up.
export function clockOf({ clock, now }, { cause, start }) {
  const walled = start > 1e8 && (clock.kind === "steps" || !now || cause === "down" || cause === "restart");
  return walled && clock.kind !== "dates" ? { kind: "dates" } : clock;
}

export function length(clock, span) {
  const seconds = Math.max(Math.round(span), 0);
  if (clock.kind === "steps") return `${seconds}\u00a0step${seconds === 1 ? "" : "s"}`;
  if (seconds < 2 * DAY) return moment({ origin: 0 }, seconds).replace(/^day.*/, `${Math.round(seconds / 3600)}\u00a0h`);
  return `${Math.round(seconds / DAY)}\u00a0days`;
}

// Returns [time, label] for at most `most` round times.
export function ticks(clock, first, last, most) {
  const tens = (unit) => [1, 10, 100, 1e3, 1e4, 1e5, 1e6].flatMap((power) => [1, 2, 5].map((digit) => unit * digit * power));
  const steps = clock.kind === "steps" ? tens(1)
    : [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, ...tens(DAY)];
  const step = steps.find((size) => (last - first) / size < most);
  const origin = clock.kind === "dates" ? 60 * new Date().getTimezoneOffset() : clock.origin;
  const found = [];
  for (let n = Math.ceil((first - origin) / step); origin + n * step <= last && found.length <= most; n++) {
    found.push([origin + n * step, moment(clock, origin + n * step, step)]);
  }
  return found;
}
