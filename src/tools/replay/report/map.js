// The view from above. Metres become pixels here, in full precision, since a canvas has too few
// digits for the coordinates of a UTM zone.

const SHADES = {
  map: "#8794a8", obstacles: "#526077", points: "#0d9488", unknown: "#d8cfdd", outside: "#dde3ea", zones: "#ca8a04",
  restriction: "#c2410c",
};
/** The most pixels along a side of a grid's picture. */
const MAX_GRID_SIDE = 4096;
/** How many vehicle lengths wide the view is when it starts to follow the car. */
const FOLLOWING_WIDTH = 20;

/** The centre, and pixels per metre. `mode` is `whole`, `follow` or, once it is moved, `free`. */
const view = { x: 0, y: 0, scale: 1, mode: "whole" };

/** The box round all that happened: where the car was, was sent, and met trouble. */
const extent = (() => {
  const reports = runs.flatMap((run) => run.reports.map(([, report]) => report[3]));
  const places = [
    drive.track.map(([, car]) => car),
    drive.routes.flatMap(([, route]) => pairs(route[0])),
    runs.flatMap((run) => run.trajectories.flatMap(([, plan]) => plan.points.map((point) => point.slice(1)))),
    reports,
  ].flat().filter((place) => place && Math.abs(place[0]) + Math.abs(place[1]) < 1e11);
  const side = (axis, pick) => places.reduce((most, place) => pick(most, place[axis]), places[0]?.[axis] ?? 0);
  const room = 1.5 * carLength;
  return [0, 1].map((axis) => [side(axis, Math.min) - room, side(axis, Math.max) + room]);
})();

function aim(time, width, height) {
  const [[x0, x1], [y0, y1]] = extent;
  if (view.mode === "whole") {
    Object.assign(view, { x: (x0 + x1) / 2, y: (y0 + y1) / 2, scale: Math.min(width / (x1 - x0), height / (y1 - y0)) });
  } else if (view.mode === "follow" && poseAt(time)) {
    [view.x, view.y] = poseAt(time);
  }
}

const gridPictures = new Map();

/** A grid's cells as an image, kept while it is among the last few that were shown. */
function gridPicture(grid) {
  if (!gridPictures.has(grid)) {
    const [columns, rows] = grid.size;
    const shrink = Math.ceil(Math.max(columns, rows) / MAX_GRID_SIDE);
    const image = new OffscreenCanvas(Math.ceil(columns / shrink), Math.ceil(rows / shrink));
    const pen = image.getContext("2d");
    for (const [counts, colour] of [[grid.unknown, SHADES.unknown], [grid.blocked, SHADES[grid.kind]]]) {
      pen.fillStyle = colour;
      let cell = 0;
      for (const [skipped, filled] of pairs(counts)) {
        cell += skipped;
        const [x, y] = [cell % columns, cell / columns].map((index) => Math.floor(index / shrink));
        pen.fillRect(x, y, Math.ceil(filled / shrink), 1);
        cell += filled;
      }
    }
    if (gridPictures.size > 2 * drive.layers.length) gridPictures.delete(gridPictures.keys().next().value);
    gridPictures.set(grid, { image, cell: grid.cell * shrink });
  }
  return gridPictures.get(grid);
}

class MapPainter {
  constructor(time) {
    [this.pen, this.width, this.height] = prepare(byId("map"));
    aim(time, this.width, this.height);
    this.time = time;
  }

  pixel = ([x, y]) => [this.width / 2 + (x - view.x) * view.scale, this.height / 2 - (y - view.y) * view.scale];

  shapes(outlines, style) {
    paint(this.pen, outlines.map((outline) => outline.map(this.pixel)), style);
  }

  /** Circles round `centres`, with a radius in pixels. */
  rings(centres, radius, style) {
    const ring = ([x, y]) => Array.from({ length: 24 }, (_, i) => [x + radius * Math.cos(i * Math.PI / 12), y + radius * Math.sin(i * Math.PI / 12)]);
    const isNear = ([x, y]) => Math.abs(x - this.width / 2) < this.width + radius && Math.abs(y - this.height / 2) < this.height + radius;
    paint(this.pen, centres.map(this.pixel).filter(isNear).map(ring), { closed: true, ...style });
  }

  get frame() {
    return [[0, 0], [this.width, 0], [this.width, this.height], [0, this.height]];
  }

  graticule() {
    const [halfWidth, halfHeight] = [this.width, this.height].map((side) => side / 2 / view.scale);
    for (const x of ticks(view.x - halfWidth, view.x + halfWidth, Math.ceil(this.width / 100))) {
      const [at] = this.pixel([x, 0]);
      paint(this.pen, [[[at, 0], [at, this.height]]], { stroke: GREY, alpha: 0.12 });
      if (at > 70 && at < this.width - 40) writeOverMap(this.pen, `${x} m`, at + 3, this.height - 5, INK);
    }
    for (const y of ticks(view.y - halfHeight, view.y + halfHeight, Math.ceil(this.height / 100))) {
      const [, at] = this.pixel([0, y]);
      paint(this.pen, [[[0, at], [this.width, at]]], { stroke: GREY, alpha: 0.12 });
      writeOverMap(this.pen, `${y} m`, 4, at - 4, INK);
    }
  }

  grid(grid) {
    const { image, cell } = gridPicture(grid);
    const size = cell * view.scale;
    this.pen.save();
    this.pen.translate(...this.pixel(grid.origin));
    this.pen.rotate(-grid.origin[2]);
    this.pen.scale(size, -size);
    Object.assign(this.pen, { imageSmoothingEnabled: size < 1, imageSmoothingQuality: "high" });
    // Cells smaller than a pixel fade, so they are drawn again until a thin wall shows.
    for (let pass = 0; pass < Math.min(1 / size, 6); pass++) this.pen.drawImage(image, 0, 0);
    this.pen.restore();
  }

  zones(zones) {
    for (const [flat, speed] of zones) {
      const outline = pairs(flat);
      this.shapes([outline], { fill: SHADES.zones, alpha: 0.35 - 0.25 * Math.min(speed / drive.limits.max_speed, 1) });
      const [xs, ys] = [0, 1].map((axis) => outline.map((point) => this.pixel(point)[axis]));
      const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
      if (right - left > 40 && bottom - top > 16) write(this.pen, `${speed} m/s`, (left + right) / 2, Math.max(top, 0) + 13, INK, "center");
    }
  }

  world() {
    paint(this.pen, [this.frame], { fill: "#f8fafc" });
    for (const layer of drive.layers.map((series) => valueAt(series, this.time)).filter(Boolean)) {
      if (layer.inside) paint(this.pen, [this.frame, pairs(layer.inside).map(this.pixel)], { fill: SHADES.outside, rule: "evenodd" });
      if (layer.size) this.grid(layer);
      if (layer.kind === "zones") this.zones(layer.polygons);
      if (layer.kind === "areas") layer.polygons.forEach(([flat]) => this.solid(pairs(flat), SHADES.outside));
      if (layer.kind === "obstacles") layer.polygons.forEach(([flat]) => this.solid(pairs(flat), SHADES.obstacles));
    }
    for (const [flat, course] of valueAt(drive.movers, this.time) ?? []) {
      this.solid(pairs(flat), VIOLET);
      this.shapes([pairs(course)], { stroke: VIOLET, dashed: true });
      this.rings(pairs(course).slice(1), 2, { fill: VIOLET });
    }
  }

  solid(outline, colour) {
    if (outline.length === 1) this.rings(outline, 2.5, { fill: colour });
    else this.shapes([outline], { fill: colour, stroke: colour, width: 2 });
  }

  body(pose, style) {
    const corners = pairs(drive.outline);
    this.shapes([corners.map((corner) => beside(pose, ...corner))], { closed: true, ...style });
  }

  route() {
    const [flat, yaw] = valueAt(drive.routes, this.time) ?? [[]];
    this.shapes([pairs(flat)], { stroke: GREY, width: 1.3, dashed: true });
    if (flat.length) this.body([...flat.slice(-2), yaw], { stroke: GREY, width: 1.3, dashed: true });
  }

  /** The discs that cover the body, at knots about half a wheelbase apart. */
  discs(points, colour) {
    const knots = [points[0]];
    let ahead = wheelbase / 2;
    for (const [index, b] of points.slice(1).entries()) {
      const length = Math.hypot(b[1] - points[index][1], b[2] - points[index][2]);
      for (; ahead < length && knots.length < 2000; ahead += wheelbase / 2) knots.push(between(points[index], b, ahead / length));
      ahead -= length;
    }
    const centres = [...knots, points.at(-1)].flatMap((knot) => drive.discs.centres.map((x) => beside(knot.slice(1), x, 0)));
    this.rings(centres, drive.discs.radius * view.scale, { fill: colour, stroke: colour, width: 0.5, alpha: 0.13 });
  }

  plans() {
    const own = planAt(runs[0], this.time);
    if (own) this.discs(own.points, runs[0].colour);
    for (const run of runs.toReversed()) {
      const plan = planAt(run, this.time);
      if (!plan) continue;
      const stroke = KINDS[plan.kind] === "emergency stop" ? RED : run.colour;
      this.shapes([plan.points.map((point) => point.slice(1))], { stroke, width: run === runs[0] ? 2.2 : 5 });
      this.body(plan.points.at(-1).slice(1), { stroke, width: 1.3 });
    }
  }

  car() {
    const track = (entries) => [entries.map(([, car]) => car)];
    this.shapes(track(drive.track), { stroke: INK, alpha: 0.2, width: 1.5 });
    this.shapes(track(drive.track.filter(([time]) => time <= this.time)), { stroke: INK, width: 1.5 });
    const pose = poseAt(this.time);
    if (!pose) return;
    this.body(pose, { fill: INK, stroke: INK, width: 2, alpha: 0.85 });
    const glass = [[0.86, 0.4], [0.62, 0.33], [0.62, -0.33], [0.86, -0.4]];
    this.shapes([glass.map(([x, y]) => beside(pose, x * wheelbase, y * carWidth))], { fill: "#fff" });
  }

  troubles() {
    const [cause, place] = valueAt(drive.restrictions, this.time) ?? [];
    if (place) this.rings([place], 11, { stroke: SHADES.restriction, width: 3 });
    if (cause) writeOverMap(this.pen, `Held back: ${cause}`, 56, 18, SHADES.restriction);
    const refused = runs.map((run) => refusalAt(run, this.time)?.[3]).filter(Boolean);
    this.rings(refused, 6, { fill: RED, stroke: "#fff", width: 2 });
    const differing = differenceAt(this.time)?.[1];
    if (differing) this.rings([differing], 12, { stroke: RED, width: 2 });
  }
}

/** The place that is `ahead` of a pose and to its `left`. */
function beside([x, y, yaw], ahead, left) {
  return [x + ahead * Math.cos(yaw) - left * Math.sin(yaw), y + ahead * Math.sin(yaw) + left * Math.cos(yaw)];
}

/** The difference that was found within the last second. */
function differenceAt(time) {
  const [when, difference] = entryAt(drive.differences, time) ?? [];
  return time - when < 1 ? difference : null;
}

function drawMap(time) {
  const painter = new MapPainter(time);
  for (const part of ["world", "graticule", "route", "plans", "car", "troubles"]) painter[part]();
}

/** The name and the colour of each thing that the map shows at some time. */
function legendEntries() {
  const pictures = drive.layers.flat().map(([, layer]) => layer).filter(Boolean);
  const has = (kind) => pictures.some((layer) => layer.kind === kind && (layer.polygons ?? layer.blocked).length);
  return [
    ["driven", INK, drive.track.length],
    ["trajectory in force, with its discs", runs[0].colour, true],
    ["the other run's", runs[1]?.colour, runs[1]],
    ["route", GREY, drive.routes.length],
    ["refused here", RED, runs.some((run) => run.reports.some(([, report]) => report[3]))],
    ["what holds the car back", SHADES.restriction, drive.restrictions.some(([, shown]) => shown?.[1])],
    ["occupied", SHADES.map, has("map")],
    ["unknown", SHADES.unknown, pictures.some((layer) => layer.unknown?.length)],
    ["off the map", SHADES.outside, pictures.some((layer) => layer.inside)],
    ["obstacle", SHADES.obstacles, has("obstacles")],
    ["sensed points", SHADES.points, has("points")],
    ["moving, with a dot each second ahead", VIOLET, drive.movers.some(([, movers]) => movers.length)],
    ["speed zone", SHADES.zones, has("zones")],
  ].filter((entry) => entry[2]);
}
