// The array and its sources from above, with +x to the right and +y up.

import { wrap } from "./model.js";
import { degrees, metres } from "./words.js";

const RIM = 170; // the spectrum stands on it
const HORIZON = 154; // elevation 0
const HUB = 58; // elevation 90, around the microphones
const LOBES = 22;
const LABELS = RIM + LOBES + 14;
const TRAIL_S = 4;
const RADIAN = Math.PI / 180;

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const point = (azimuth, radius) => [radius * Math.cos(azimuth * RADIAN), -radius * Math.sin(azimuth * RADIAN)];
const radiusOf = (elevation) => HORIZON - ((HORIZON - HUB) * Math.min(Math.abs(elevation ?? 0), 90)) / 90;
const placeOf = ({ azimuth, elevation }) => point(azimuth, radiusOf(elevation));
const through = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;
const path = (className, d) => shape("path", { class: className, d });
const label = (className, [x, y], text) => shape("text", { class: className, x, y }, text);
const disc = (className, [cx, cy], r) => shape("circle", { class: className, cx, cy, r });

function arc(from, to, radius) {
  const steps = Math.ceil(Math.abs(to - from) / 2) || 1;
  return Array.from({ length: steps + 1 }, (_, step) => point(from + ((to - from) * step) / steps, radius));
}

export class Compass {
  #svg;
  #drawnFor = {};
  #microphones = [];
  #moving = shape("g", {});

  constructor(svg) {
    this.#svg = svg;
  }

  draw(model) {
    if (this.#drawnFor.stream !== model.stream || this.#drawnFor.facing !== model.facing) {
      this.#drawnFor = { stream: model.stream, facing: model.facing };
      this.#microphones = model.stream ? microphones(model) : [];
      this.#svg.setAttribute("viewBox", viewBox(model));
      this.#svg.replaceChildren(...dial(model), this.#moving, ...this.#microphones);
    }
    this.#microphones.forEach((node, index) => node.classList.toggle("dead", model.levels.dead.includes(index)));
    this.#moving.replaceChildren(...(model.newest ? [...lobes(model), ...truths(model), ...sources(model)] : []));
  }
}

function viewBox({ sector }) {
  const outline = arc(...sector, LABELS);
  const [xs, ys] = [0, 1].map((axis) => outline.map((place) => place[axis]));
  const [left, top] = [Math.min(...xs) - 24, Math.min(...ys) - 12];
  const below = sector[1] - sector[0] < 360 ? 44 : 12;
  return [left, top, Math.max(...xs) + 24 - left, Math.max(...ys) + below - top].join(" ");
}

function dial({ sector: [from, to], facing, stream }) {
  const whole = facing === null;
  const parts = [path("face", `${through(arc(from, to, RIM))}Z`)];
  for (const elevation of whole ? [0, 30, 60] : [0]) parts.push(path("rule", through(arc(from, to, radiusOf(elevation)))));
  for (let azimuth = 10 * Math.ceil(from / 10 - 1e-6) + (whole ? 10 : 0); azimuth <= to + 1e-6; azimuth += 10) {
    const major = azimuth % 30 === 0;
    parts.push(path("tick", through([point(azimuth, RIM), point(azimuth, RIM - (major ? 8 : 4))])));
    if (!major) continue;
    parts.push(path("rule", through([point(azimuth, whole ? HUB : 0), point(azimuth, RIM - 8)])));
    parts.push(label("", point(azimuth, LABELS), degrees(wrap(azimuth))));
  }
  if (whole) {
    parts.push(disc("hub", [0, 0], HUB));
    for (const elevation of [0, 30, 60]) parts.push(label("ring-label", point(-90, radiusOf(elevation) - 8).with(0, 12), degrees(elevation)));
  }
  for (const [azimuth, name] of [[0, "x"], [90, "y"]]) {
    const tip = whole ? HUB + 26 : RIM - 44;
    const head = [point(azimuth + 200 / tip, tip - 6), point(azimuth, tip), point(azimuth - 200 / tip, tip - 6)];
    if (!whole && Math.abs(wrap(azimuth - facing)) > 91) continue;
    parts.push(path("arrow", through([point(azimuth, whole ? HUB : 0), point(azimuth, tip)]) + through(head)));
    const [x, y] = point(azimuth, tip - 4);
    parts.push(label("axis", azimuth ? [x + 12, y] : [x, y - 14], name));
  }
  if (stream) {
    const across = 2 * Math.max(...stream.positions.map((place) => Math.hypot(...place)));
    const corner = whole ? [-LABELS + 18, LABELS] : point(facing + 180, Math.abs(Math.sin(facing * RADIAN)) > 0.9 ? 30 : 0);
    if (corner.some(Boolean)) parts.push(label("", corner, `array: ${metres(across)}`));
  }
  return parts;
}

// Each carries the number of its input channel. In a crowd, only those that have room do.
function microphones({ stream, facing }) {
  const reach = Math.max(...stream.positions.map(([x, y]) => Math.hypot(x, y))) || 1;
  const scale = (facing === null ? HUB - 17 : Math.min(HORIZON - 22, 14 * stream.positions.length)) / reach;
  const places = stream.positions.map(([x, y]) => [scale * x, -scale * y]);
  const apart = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
  const numbered = [];
  for (const place of places) if (numbered.every((other) => apart(place, other) > 13)) numbered.push(place);
  return places.map((place, index) => {
    const channel = String(stream.channels[index]);
    const room = Math.min(...numbered.filter((other) => other !== place).map((other) => apart(place, other)));
    const parts = numbered.includes(place)
      ? [disc("", place, Math.min(8.5, room / 2 - 0.3)), label("", place, channel)]
      : numbered.some((other) => apart(place, other) < 9) ? [] : [disc("", place, 2)];
    return shape("g", { class: "microphone" }, shape("title", {}, `Channel ${channel}`), ...parts);
  });
}

function lobes({ newest: { spectrum }, sector: [from, to] }) {
  if (!spectrum?.length) return [];
  const steps = Math.ceil((spectrum.length * (to - from)) / 360);
  const outline = Array.from({ length: steps + 1 }, (_, step) => {
    const azimuth = from + ((to - from) * step) / steps;
    const index = Math.round(((wrap(azimuth) + 180) / 360) * spectrum.length) % spectrum.length;
    return point(azimuth, RIM + (LOBES * spectrum[index]) / 255);
  });
  return [path("lobes", `${through([...outline, ...arc(to, from, RIM)])}Z`)];
}

function truths(model) {
  const { time } = model.newest;
  return model.stream.truth
    .filter((stretch) => stretch.start_s < time && time <= stretch.stop_s)
    .map((stretch) => disc("truth", placeOf(model.truthAt(stretch, time)), 15));
}

function sources(model) {
  const { time, tracks } = model.newest;
  const trailS = Math.max(TRAIL_S, 15 * model.hopS);
  const paths = model.paths(time - trailS);
  return tracks.map((track) => {
    const place = placeOf(track);
    const below = track.elevation < -0.5 ? [label("below", [place[0], place[1] + 17], "▾")] : [];
    const node = shape(
      "g",
      { class: track.active ? "source" : "source silent", "data-id": track.id },
      doubt(track, model),
      path("beam", through([point(track.azimuth, model.facing === null ? HUB : 0), place])),
      ...trail(sinceReturn(paths.get(track.id), model.hopS), time, trailS),
      disc("marker", place, track.id > 99 ? 13 : 10.5),
      label("", place, String(track.id)),
      ...below,
    );
    node.style.color = `var(${model.colour(track.id)})`;
    return node;
  });
}

// Two standard deviations either way: a wedge in azimuth, and a darker band within it in elevation.
function doubt({ azimuth, elevation, azimuthStd, elevationStd }, model) {
  const half = Math.min(2 * (azimuthStd ?? 0), 180);
  const middle = model.folded(azimuth);
  const [low, high] = model.facing === null ? [-Infinity, Infinity] : model.sector;
  const [from, to] = [Math.max(middle - half, low), Math.min(middle + half, high)];
  const band = (inner, outer) => path("doubt", `${through([...arc(from, to, outer), ...arc(to, from, inner)])}Z`);
  const parts = [band(model.facing === null ? HUB : 0, RIM)];
  if (elevationStd) {
    const height = Math.abs(elevation);
    parts.push(band(radiusOf(height + 2 * elevationStd), radiusOf(Math.max(height - 2 * elevationStd, 0))));
  }
  return shape("g", {}, ...parts);
}

// No trail crosses a time in which the track was away.
function sinceReturn(points, hopS) {
  const back = points.findLastIndex(({ time }, index) => index && time - points[index - 1].time > 2.5 * hopS);
  return points.slice(Math.max(back, 0));
}

// Nested strokes, each shorter and wider than the last, so that the trail fades with age.
function trail(points, now, trailS) {
  return [1, 0.75, 0.5, 0.25].map((share) => {
    const recent = points.filter(({ time }) => now - time <= share * trailS);
    const stroke = path("trail", through(recent.map(({ track }) => placeOf(track))));
    stroke.setAttribute("stroke-width", 7 - 4 * share);
    stroke.setAttribute("stroke-opacity", 0.25);
    return stroke;
  });
}
