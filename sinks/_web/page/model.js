// What the page knows of one run of one stream. Angles are in degrees and times in seconds.

const COLOURS = 6;
const MAX_FRAMES = 2000;

export const modulo = (value, period) => ((value % period) + period) % period;
export const wrap = (degrees) => 180 - modulo(180 - degrees, 360);

export class Model {
  frames = [];
  gaps = [];
  nodes = [];
  faults = [];
  levels = { db: [], dead: [] };
  delayMs = null;
  ended = false;
  hopS = 0;
  #lastFrameMs = null;
  #colours = new Map();
  #colourUsedS = new Array(COLOURS).fill(-Infinity);

  constructor(stream) {
    this.stream = stream;
    this.facing = stream?.facingDeg ?? null;
  }

  take(update) {
    for (const frame of update.frames) this.#add(frame);
    this.gaps.push(...update.gaps);
    this.nodes = update.nodes;
    this.faults = update.faults;
    this.levels = update.levels ?? this.levels;
    this.ended = update.ended;
    if (update.ageS !== null) this.#lastFrameMs = performance.now() - 1000 * update.ageS;
    if (update.delayMs !== null && update.frames.length) {
      this.delayMs = 0.9 * (this.delayMs ?? update.delayMs) + 0.1 * update.delayMs;
    }
    this.#forget();
  }

  get newest() {
    return this.frames.at(-1);
  }

  get ageS() {
    return this.#lastFrameMs === null ? null : (performance.now() - this.#lastFrameMs) / 1000;
  }

  // The stretch of time on show. It holds a fair number of windows, however slowly they come.
  get period() {
    const { spanS = 30, lengthS = null } = this.stream ?? {};
    const span = Math.min(Math.max(spanS, 100 * this.hopS), lengthS || Infinity);
    const start = Math.max((this.newest?.time ?? 0) - span, 0);
    return [start, start + span];
  }

  // The azimuths on show: the whole circle, or the half-plane of a line.
  get sector() {
    if (this.facing === null) return [-180, 180];
    const middle = wrap(this.facing);
    return [middle - 90, middle + 90];
  }

  // A line cannot tell its two sides apart, so a true direction behind it shows as its mirror image.
  folded(azimuth) {
    if (this.facing === null) return wrap(azimuth);
    const off = wrap(azimuth - this.facing);
    return wrap(this.facing) + (Math.abs(off) <= 90 ? off : wrap(180 - off));
  }

  // Where a stretch of a true path appears at a time: a line sees only the angle from its axis.
  truthAt(stretch, time) {
    const elapsed = time - stretch.start_s;
    const azimuth = stretch.azimuth_deg + stretch.azimuth_deg_per_s * elapsed;
    const elevation = stretch.elevation_deg + stretch.elevation_deg_per_s * elapsed;
    if (this.facing === null) return { azimuth: wrap(azimuth), elevation };
    const radian = Math.PI / 180;
    const sine = Math.sin((azimuth - this.facing) * radian) * Math.cos(elevation * radian);
    return { azimuth: wrap(this.facing) + Math.asin(sine) / radian, elevation: null };
  }

  // The CSS variable that holds a track's colour.
  colour(id) {
    return `--track-${this.#colours.get(id) ?? 0}`;
  }

  // Each track's points since a time, by id.
  paths(sinceS) {
    const paths = new Map();
    for (const { time, tracks } of this.frames) {
      if (time < sinceS) continue;
      for (const track of tracks) {
        if (!paths.has(track.id)) paths.set(track.id, []);
        paths.get(track.id).push({ time, track });
      }
    }
    return paths;
  }

  #add(frame) {
    frame.spectrum &&= Uint8Array.from(atob(frame.spectrum), (byte) => byte.charCodeAt(0));
    const step = frame.time - (this.newest?.time ?? frame.time);
    if (step > 0) this.hopS = Math.max(Math.min(this.hopS || step, step), 0.9 * this.hopS);
    this.frames.push(frame);
    for (const { id, azimuth } of frame.tracks) {
      if (!this.#colours.has(id)) {
        this.#colours.set(id, this.#colourUsedS.indexOf(Math.min(...this.#colourUsedS)));
      }
      this.#colourUsedS[this.#colours.get(id)] = frame.time;
      // The estimator may have been told to look to the line's other side.
      if (this.facing !== null && Math.abs(wrap(azimuth - this.facing)) > 91) this.facing += 180;
    }
  }

  #forget() {
    const [start] = this.period;
    const firstShown = this.frames.findIndex((frame) => frame.time >= start);
    this.frames.splice(0, Math.max(firstShown - 1, this.frames.length - MAX_FRAMES, 0));
    this.gaps = this.gaps.filter((gap) => gap.stopS >= start).slice(-MAX_FRAMES);
    if (this.#colours.size > 200) {
      const shown = this.paths(-Infinity);
      this.#colours = new Map([...this.#colours].filter(([id]) => shown.has(id)));
    }
  }
}
