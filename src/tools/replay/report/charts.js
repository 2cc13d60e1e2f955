// The states and the charts, on one time axis.

/** Pixels: left and right of the axis, and the heights of a band of states and of a chart. */
const [LEFT, RIGHT, BAND, CHART] = [112, 8, 34, 84];
const STATE_COLOURS = new Map([
  ["driving", "#bfdbfe"], ["stopping", "#fde68a"], ["stopped", "#fed7aa"], ["arrived", "#bbf7d0"], ["emergency", "#fca5a5"],
  ["paused", "#e9d5ff"], ["cancelled", "#e9d5ff"], ["disengaged", "#cbd5e1"], ["taken_over", "#cbd5e1"],
]);
const DEGREES = 180 / Math.PI;

/** Each with its column in the track, in a command and in a trajectory's points, and its limits. */
const CHARTS = [
  { title: "Speed", unit: "m/s", driven: 3, commanded: 0, planned: 4, limits: [drive.limits.max_speed], least: 0.5 },
  { title: "Steering", unit: "°", scale: DEGREES, driven: 4, commanded: 1, planned: 5, limits: [], least: 5 },
  { title: "Clearance", unit: "m", driven: 5, limits: [drive.limits.min_clearance], least: 0.5 },
].map((chart) => {
  const scale = chart.scale ?? 1;
  const line = (series, column, style) => ({
    points: series.map(([time, row]) => [time, Number.isFinite(row?.[column]) ? row[column] * scale : null]),
    style,
  });
  const lines = [
    ...runs.map((run, index) => line(run.commands, chart.commanded, { stroke: run.colour, width: index ? 4 : 2 })).reverse(),
    line(drive.track, chart.driven, { stroke: INK, width: 1 }),
  ];
  const values = [...lines.flatMap(({ points }) => points.map((point) => point[1] ?? 0)), ...chart.limits];
  const low = values.reduce((a, b) => Math.min(a, b), 0);
  const high = values.reduce((a, b) => Math.max(a, b), chart.least);
  return { ...chart, scale, lines, low: low - 0.08 * (high - low), high: high + 0.12 * (high - low) };
});

byId("charts").style.height = `${runs.length * BAND + CHARTS.length * CHART + 20}px`;
const span = Math.max(drive.duration, 0.1);
const timeAtPixel = (x) => ((x - LEFT) / (byId("charts").clientWidth - LEFT - RIGHT)) * span;

function drawCharts(time) {
  const [pen, width, height] = prepare(byId("charts"));
  const x = (seconds) => LEFT + (Math.min(seconds, span) / span) * (width - LEFT - RIGHT);
  const upright = (seconds, top, bottom) => [[x(seconds), top], [x(seconds), bottom]];
  for (const seconds of ticks(0, span, Math.ceil(width / 90))) {
    paint(pen, [upright(seconds, runs.length * BAND, height - 20)], { stroke: RULE });
    write(pen, `${seconds} s`, x(seconds), height - 5, GREY, x(seconds) > width - 30 ? "right" : "center");
  }
  runs.forEach((run, index) => drawBand(pen, run, index * BAND, x, upright));
  CHARTS.forEach((chart, index) => drawChart(pen, chart, runs.length * BAND + index * CHART, x, time));
  paint(pen, drive.differences.map(([seconds]) => upright(seconds, 0, height - 20)), { stroke: RED, alpha: 0.5, dashed: true });
  paint(pen, [upright(time, 0, height - 20)], { stroke: INK, width: 1.5 });
}

/** The states of `run`, and below them a mark for each plan, refusal and bad input. */
function drawBand(pen, run, top, x, upright) {
  write(pen, run.name, 0, top + 15, run.colour);
  run.states.forEach(([time, [state, reason]], index) => {
    const [left, right] = [x(time), x(run.states[index + 1]?.[0] ?? span)];
    pen.fillStyle = STATE_COLOURS.get(state) ?? RULE;
    pen.fillRect(left, top, Math.max(right - left - 1, 1), 21);
    const labels = [reason === "ok" || reason === state ? state : `${state}: ${reason}`, state];
    write(pen, labels.find((label) => pen.measureText(label).width + 8 < right - left) ?? "", left + 4, top + 15, INK);
  });
  for (const [status, stroke] of [["plan", run.colour], ["refusal", RED], ["bad input", SHADES.zones]]) {
    const marks = run.reports.filter(([, report]) => report[0] === status);
    paint(pen, marks.map(([time]) => upright(time, top + 24, top + 29)), { stroke, width: 2 });
  }
}

function drawChart(pen, chart, top, x, time) {
  const y = (value) => top + (CHART - 6) * (1 - (value - chart.low) / (chart.high - chart.low));
  const level = (value) => [[x(0), y(value)], [x(span), y(value)]];
  write(pen, chart.title, 0, top + 30, INK);
  write(pen, chart.unit, 0, top + 46, GREY);
  for (const value of ticks(chart.low, chart.high, 4)) {
    paint(pen, [level(value)], { stroke: RULE });
    write(pen, String(value).replace("-", "−"), LEFT - 6, y(value) + 4, GREY, "right");
  }
  paint(pen, chart.limits.map(level), { stroke: RED, alpha: 0.6, dashed: true });
  for (const { points, style } of chart.lines) paint(pen, strokes(points, x, y), style);
  for (const run of chart.planned ? runs : []) {
    const ahead = planAt(run, time)?.points.filter((point) => point[0] <= span) ?? [];
    const pixels = ahead.map((point) => [x(point[0]), y(Math.max(chart.low, Math.min(point[chart.planned] * chart.scale, chart.high)))]);
    paint(pen, [pixels], { stroke: run.colour, width: 1.3, dashed: true });
  }
}

/** The unbroken stretches of a line. A value holds until shortly before the next. */
function strokes(points, x, y) {
  const stretches = [[]];
  points.forEach(([time, value], index) => {
    if (value === null) return stretches.push([]);
    const until = points[index + 1] ? points[index + 1][0] - Math.max(0.15, span / 2000) : span;
    stretches.at(-1).push([x(time), y(value)], [x(Math.max(time, until)), y(value)]);
  });
  return stretches;
}
