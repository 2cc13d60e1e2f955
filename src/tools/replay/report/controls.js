// The slider, the readout and the list of events. Text goes into the page only as `textContent`.

/** The most rows in the list of events. */
const MAX_EVENTS = 2000;
const slider = byId("time");
let now = 0;

function add(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

/** Changes of state, differences, and reports with their repeats counted. */
function listEvents() {
  const events = drive.differences.map(([time, [text]]) => ({ time, run: "Both", what: "difference", why: text }));
  for (const run of runs) {
    for (const [time, [state, reason, message]] of run.states) {
      events.push({ time, run: run.name, what: state, why: reason === "ok" ? "" : message });
    }
    let last;
    for (const [time, [status, reason, detail]] of run.reports) {
      const what = status === "plan" ? status : `${status}: ${reason}`;
      if (last?.what === what) Object.assign(last, { count: last.count + 1, until: time });
      else events.push((last = { time, run: run.name, what, why: detail, count: 1 }));
    }
  }
  return events.sort((a, b) => a.time - b.time);
}

const events = listEvents();
const rows = events.slice(0, MAX_EVENTS).map(({ time, run, what, why, count, until }) => {
  const row = add(byId("events"), "tr");
  const repeats = count > 1 ? ` (${count} times, until ${until.toFixed(2)} s)` : "";
  for (const text of [`${time.toFixed(2)} s`, run, what, why + repeats]) add(row, "td", text);
  row.tabIndex = 0;
  row.onclick = row.onfocus = () => seek(time);
  return [time, row];
});
if (events.length > rows.length) {
  add(add(byId("events"), "tr"), "td", `${events.length - rows.length} more are only on the timeline.`).colSpan = 4;
}

function readout(time) {
  const figure = (value, unit, digits = 2) => (Number.isFinite(value) ? `${value.toFixed(digits)}${unit}` : "unknown");
  const car = valueAt(drive.track, time);
  const lines = [["Time", figure(time, " s")]];
  if (car) {
    const clearance = (car[5] >= carLength - 1e-3 ? "over " : "") + figure(car[5], " m");
    const steering = figure(car[4] === null ? null : car[4] * DEGREES, "°", 1);
    lines.push(["Car", `${figure(car[3], " m/s")} at (${figure(car[0], "")}, ${figure(car[1], "")}), steering ${steering}, clearance ${clearance}`]);
  }
  for (const run of runs) {
    const [plan, refusal, state] = [planAt(run, time), refusalAt(run, time), valueAt(run.states, time)];
    const command = plan && `${KINDS[plan.kind] ?? "trajectory"} at ${figure(valueAt(run.commands, time)?.[0], " m/s")}`;
    const words = refusal ? state?.[0] : state?.[2];
    lines.push([run.name, [words, `command: ${command ?? "none"}`].filter(Boolean).join("; ")]);
    if (refusal) lines.push([`${run.name} refuses: ${refusal[1]}`, refusal[2]]);
  }
  if (differenceAt(time)) lines.push(["Difference", differenceAt(time)[0]]);
  return lines;
}

function seek(time) {
  now = Math.max(0, Math.min(time, drive.duration));
  slider.value = now;
  drawMap(now);
  drawCharts(now);
  byId("readout").replaceChildren();
  for (const [title, text] of readout(now)) {
    add(byId("readout"), "dt", title);
    add(byId("readout"), "dd", text);
  }
  document.querySelector("#events .current")?.classList.remove("current");
  valueAt(rows, now)?.classList.add("current");
}

function look(mode) {
  if (mode === "follow" && view.mode !== "follow") view.scale = byId("map").clientWidth / (FOLLOWING_WIDTH * carLength);
  view.mode = mode;
  for (const id of ["whole", "follow"]) byId(id).setAttribute("aria-pressed", id === mode);
  drawMap(now);
}

/** The request for the next frame, while the drive plays. */
let playing = null;

function play(isOn) {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = isOn ? "Pause" : "Play";
  let last = performance.now();
  const frame = (clock) => {
    seek(now + Math.max(clock - last, 0) / 1000);
    last = clock;
    if (now < drive.duration) playing = requestAnimationFrame(frame);
    else play(false);
  };
  if (isOn && now >= drive.duration) now = 0;
  if (isOn) playing = requestAnimationFrame(frame);
}

slider.max = drive.duration;
slider.oninput = () => seek(Number(slider.value));
slider.onkeydown = (event) => {
  const step = { ArrowLeft: -0.1, ArrowRight: 0.1 }[event.key];
  if (!step) return;
  event.preventDefault();
  seek(now + step);
};
byId("play").onclick = () => play(playing === null);
for (const mode of ["whole", "follow"]) byId(mode).onclick = () => look(mode);
byId("charts").onpointerdown = byId("charts").onpointermove = (event) => {
  if (event.buttons) seek(timeAtPixel(event.offsetX));
};
byId("map").onpointermove = (event) => {
  if (!event.buttons) return;
  view.x -= event.movementX / view.scale;
  view.y += event.movementY / view.scale;
  look("free");
};
byId("map").onwheel = (event) => {
  event.preventDefault();
  const zoom = Math.exp(-Math.sign(event.deltaY) * 0.2);
  // The place under the pointer stays there.
  view.x += ((event.offsetX - event.target.clientWidth / 2) / view.scale) * (1 - 1 / zoom);
  view.y -= ((event.offsetY - event.target.clientHeight / 2) / view.scale) * (1 - 1 / zoom);
  view.scale *= zoom;
  look(view.mode === "follow" ? "follow" : "free");
};
onresize = () => seek(now);

for (const [name, colour] of legendEntries()) {
  const entry = add(byId("legend"), "span");
  add(entry, "i").style.background = colour;
  entry.append(name);
}

// The page opens at `#t=SECONDS`, or else at the first sign of trouble, or else at the first plan.
const first = (status) => runs[0].reports.find(([, report]) => report[0] === status)?.[0];
const linked = Number.parseFloat(new URLSearchParams(location.hash.slice(1)).get("t"));
seek(Number.isFinite(linked) ? linked : (drive.differences[0]?.[0] ?? first("refusal") ?? first("plan") ?? 0));
look(extent.some(([low, high]) => high - low > 3 * FOLLOWING_WIDTH * carLength) ? "follow" : "whole");
