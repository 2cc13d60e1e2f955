"use strict";
// The journal, and what it says of any instant. Each series is a list of [seconds, value].

const byId = (id) => document.getElementById(id);
const drive = JSON.parse(byId("data").textContent);
const { wheelbase, front_overhang, rear_overhang, width: carWidth } = drive.vehicle;
const carLength = rear_overhang + wheelbase + front_overhang;

const INK = "#1e293b", GREY = "#64748b", RULE = "#e2e8f0", RED = "#dc2626", VIOLET = "#9333ea";
const FONT = "12px Helvetica, Arial, sans-serif";
const KINDS = ["drive", "stop", "emergency stop"];
const runs = drive.runs.map((run, index) => ({
  ...run,
  // A state that another follows at the same instant was never in force.
  states: run.states.filter(([time], index) => run.states[index + 1]?.[0] !== time),
  name: ["This run", "Other run"][index],
  colour: ["#2563eb", "#ea580c"][index],
}));

/** The last entry of `series` that is not later than `time`. */
function entryAt(series, time) {
  let [low, high] = [0, series.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (series[middle][0] <= time + 1e-6) low = middle + 1;
    else high = middle;
  }
  return series[low - 1];
}

const valueAt = (series, time) => entryAt(series, time)?.[1];
const pairs = (flat) => Array.from({ length: flat.length / 2 }, (_, i) => flat.slice(2 * i, 2 * i + 2));

/** The trajectory of `run` that is in force, from `time` on: [time, x, y, yaw, speed, steering]. */
function planAt(run, time) {
  const [since, plan] = entryAt(run.trajectories, time) ?? [];
  if (!plan?.points.length) return null;
  const points = plan.points.map(([after, ...rest]) => [since + after, ...rest]);
  const next = points.findIndex((point) => point[0] > time);
  if (next < 0) return { kind: plan.kind, points: points.slice(-1) };
  if (next === 0) return { kind: plan.kind, points };
  const [a, b] = [points[next - 1], points[next]];
  return { kind: plan.kind, points: [between(a, b, (time - a[0]) / (b[0] - a[0])), ...points.slice(next)] };
}

/** A point of a trajectory between two others, turning the short way. */
function between(a, b, share) {
  const point = a.map((value, index) => value + (b[index] - value) * share);
  point[3] = a[3] + Math.atan2(Math.sin(b[3] - a[3]), Math.cos(b[3] - a[3])) * share;
  return point;
}

/** The car's [x, y, yaw]: as driven, or without odometry as planned. */
const poseAt = (time) => valueAt(drive.track, time) ?? planAt(runs[0], time)?.points[0].slice(1);

/** The refusal that `run` last gave, unless it has planned or got over it since. */
function refusalAt(run, time) {
  const [when, report] = entryAt(run.verdicts, time) ?? [];
  const [since, state] = entryAt(run.states, time) ?? [];
  const isOver = since > when && state[1] === "ok";
  return report?.[0] === "refusal" && !isOver ? report : null;
}
for (const run of runs) run.verdicts = run.reports.filter(([, report]) => report[0] !== "bad input");

/** Makes `canvas` blank and as sharp as the screen, and gives its context and its size. */
function prepare(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: FONT, lineJoin: "round", lineCap: "round" });
  return [pen, width, height];
}

/** Paints outlines, each a list of pixels, as one shape. */
function paint(pen, outlines, { fill, stroke, width = 1, alpha = 1, dashed, closed = !!fill, rule }) {
  pen.beginPath();
  for (const outline of outlines.filter((points) => points.length)) {
    pen.moveTo(...outline[0]);
    for (const point of outline) pen.lineTo(...point);
    if (closed) pen.closePath();
  }
  Object.assign(pen, { globalAlpha: alpha, fillStyle: fill, strokeStyle: stroke, lineWidth: width });
  pen.setLineDash(dashed ? [5, 5] : []);
  if (fill) pen.fill(rule);
  if (stroke) pen.stroke();
  pen.globalAlpha = 1;
}

function write(pen, text, x, y, colour, align = "left") {
  Object.assign(pen, { fillStyle: colour, textAlign: align });
  pen.fillText(text, x, y);
}

/** As `write`, with a white rim that keeps the text readable over obstacles. */
function writeOverMap(pen, text, x, y, colour) {
  pen.setLineDash([]);
  Object.assign(pen, { strokeStyle: "white", lineWidth: 3, lineJoin: "round", textAlign: "left" });
  pen.strokeText(text, x, y);
  write(pen, text, x, y, colour);
}

/** About `count` round values from `low` to `high`. */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const values = Array.from({ length: count + 1 }, (_, i) => (Math.ceil(low / step) + i) * step);
  return values.filter((value) => value <= high).map((value) => Number(value.toPrecision(12)));
}
