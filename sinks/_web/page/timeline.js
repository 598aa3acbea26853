// Azimuth against time, over the spatial spectrum, with the down-weighted share beneath.

import { wrap } from "./model.js";
import { clock, degrees } from "./words.js";

const MARGIN = { left: 42, right: 14, top: 8, bottom: 22 };
const STRIP = 26;
const STRIP_GAP = 22;
const TIME_STEPS = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600];
const COLUMNS = 900;
const scratch = document.createElement("canvas");

export function drawTimeline(canvas, model) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const pen = canvas.getContext("2d");
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  pen.scale(devicePixelRatio, devicePixelRatio);
  const plot = new Plot(pen, model, width, height);
  if (plot.width < 20 || plot.height < 20) return;
  plot.axes();
  pen.save();
  pen.beginPath();
  pen.rect(plot.left, 0, plot.width, height);
  pen.clip();
  plot.spectrum();
  plot.grid();
  plot.gaps();
  plot.downweighted();
  const paths = model.paths(-Infinity);
  for (const [id, points] of paths) plot.track(id, points);
  if (model.newest) plot.truth();
  pen.restore();
  for (const [id, points] of paths) plot.badge(id, points);
}

class Plot {
  constructor(pen, model, width, height) {
    const style = getComputedStyle(document.body);
    this.colour = (name) => style.getPropertyValue(name).trim();
    this.font = (size, weight = 400) => `${weight} ${size}px ${style.fontFamily}`;
    this.pen = pen;
    this.model = model;
    this.left = MARGIN.left;
    this.top = MARGIN.top;
    this.width = width - MARGIN.left - MARGIN.right;
    this.height = height - MARGIN.top - MARGIN.bottom - STRIP - STRIP_GAP;
    this.floor = height - MARGIN.bottom;
    [this.start, this.stop] = model.period;
    [this.low, this.high] = model.sector;
    pen.lineJoin = "round";
    pen.textBaseline = "middle";
  }

  x(time) {
    return this.left + (this.width * (time - this.start)) / (this.stop - this.start);
  }

  y(azimuth) {
    return this.top + (this.height * (this.high - azimuth)) / (this.high - this.low);
  }

  get azimuthTicks() {
    const step = this.model.facing !== null ? 30 : this.height > 300 ? 45 : 90;
    return multiples(step, this.low, this.high);
  }

  get timeStep() {
    const least = (70 * (this.stop - this.start)) / this.width;
    return TIME_STEPS.find((step) => step >= least) ?? 3600 * Math.ceil(least / 3600);
  }

  axes() {
    const { pen, timeStep } = this;
    pen.fillStyle = this.colour("--well");
    pen.fillRect(this.left, this.top, this.width, this.height);
    pen.fillRect(this.left, this.floor - STRIP, this.width, STRIP);
    pen.fillStyle = this.colour("--muted");
    pen.font = this.font(11);
    pen.textAlign = "right";
    for (const azimuth of this.azimuthTicks) {
      pen.fillText(degrees(Math.abs(azimuth) > 180 ? wrap(azimuth) : azimuth), this.left - 7, this.y(azimuth));
    }
    pen.fillText("50%", this.left - 7, this.floor - STRIP + 4);
    pen.fillText("0", this.left - 7, this.floor - 4);
    pen.textAlign = "left";
    pen.fillText("Snapshots down-weighted", this.left, this.floor - STRIP - 8);
    pen.textAlign = "center";
    const digits = Math.max(Math.ceil(-Math.log10(timeStep) - 1e-9), 0);
    for (const time of multiples(timeStep, this.start, this.stop)) {
      pen.fillText(clock(time, digits), this.x(time), this.floor + 13);
    }
  }

  grid() {
    const { pen } = this;
    pen.beginPath();
    for (const azimuth of this.azimuthTicks) pen.rect(this.left, Math.round(this.y(azimuth)) - 0.5, this.width, 1);
    for (const time of multiples(this.timeStep, this.start, this.stop)) pen.rect(this.x(time) - 0.5, this.top, 1, this.height);
    this.fill("--grid", 0.35);
  }

  // Each frame with the time from which it holds. None stretches over a gap.
  *stretches() {
    const { frames, hopS } = this.model;
    for (const [index, frame] of frames.entries()) {
      const step = frame.time - (frames[index - 1]?.time ?? -Infinity);
      yield [frame, frame.time - (step < 2.5 * hopS ? step : hopS)];
    }
  }

  spectrum() {
    const bins = this.model.newest?.spectrum?.length;
    if (!bins) return;
    const rows = Math.ceil((bins * (this.high - this.low)) / 360);
    const binOfRow = Array.from({ length: rows + 1 }, (_, row) => {
      const azimuth = this.high - (row * (this.high - this.low)) / rows;
      return Math.round(((wrap(azimuth) + 180) / 360) * bins) % bins;
    });
    const image = new ImageData(COLUMNS, rows + 1);
    const column = (time) => Math.round((COLUMNS * (time - this.start)) / (this.stop - this.start));
    for (const [{ time, spectrum }, from] of this.stretches()) {
      if (spectrum?.length !== bins) continue;
      for (let x = Math.max(column(from), 0); x < Math.min(column(time), COLUMNS); x++) {
        for (let row = 0; row <= rows; row++) image.data[4 * (row * COLUMNS + x) + 3] = spectrum[binOfRow[row]];
      }
    }
    [scratch.width, scratch.height] = [COLUMNS, rows + 1];
    const brush = scratch.getContext("2d");
    brush.putImageData(image, 0, 0);
    brush.globalCompositeOperation = "source-in";
    brush.fillStyle = this.colour("--spectrum");
    brush.fillRect(0, 0, COLUMNS, rows + 1);
    this.pen.globalAlpha = 0.75;
    this.pen.drawImage(scratch, 0, 0.5, COLUMNS, rows, this.left, this.top, this.width, this.height);
    this.pen.globalAlpha = 1;
  }

  gaps() {
    const { pen } = this;
    pen.font = this.font(11, 600);
    for (const { startS, stopS } of this.model.gaps) {
      const left = Math.max(this.x(startS), this.left);
      const width = Math.max(this.x(stopS) - left, 2);
      pen.beginPath();
      pen.rect(left, this.top, width, this.height);
      this.fill("--warn", 0.2);
      if (width > 28) pen.fillText("gap", left + width / 2, this.top + 12);
    }
  }

  downweighted() {
    this.pen.beginPath();
    for (const [{ time, downweighted }, from] of this.stretches()) {
      const height = STRIP * Math.min(2 * downweighted, 1);
      this.pen.rect(this.x(from), this.floor - height, this.x(time) - this.x(from), height);
    }
    this.fill("--bar", 1);
  }

  track(id, points) {
    const { pen, model } = this;
    for (const active of [false, true]) {
      pen.beginPath();
      let last = null;
      for (const { time, track } of points) {
        const azimuth = model.folded(track.azimuth);
        const joined = last && Math.abs(azimuth - last.azimuth) < 180 && time - last.time < 2.5 * model.hopS;
        if (track.active === active) {
          if (!joined) pen.moveTo(this.x(time) - 0.01, this.y(azimuth));
          else if (last.active !== active) pen.moveTo(this.x(last.time), this.y(last.azimuth));
          pen.lineTo(this.x(time), this.y(azimuth));
        }
        last = { time, azimuth, active: track.active };
      }
      if (active) this.stroke("--well", 6, [], 0.55);
      this.stroke(model.colour(id), active ? 3.5 : 2, active ? [] : [0.1, 4.5], 1);
    }
  }

  truth() {
    const { pen, model } = this;
    for (const stretch of model.stream.truth) {
      const from = Math.max(stretch.start_s, this.start);
      const to = Math.min(stretch.stop_s, model.newest.time);
      if (from >= to) continue;
      const steps = Math.ceil((this.x(to) - this.x(from)) / 2);
      let last = Infinity;
      pen.beginPath();
      for (let step = 0; step <= steps; step++) {
        const time = from + ((to - from) * step) / steps;
        const { azimuth } = model.truthAt(stretch, time);
        pen[Math.abs(azimuth - last) < 180 ? "lineTo" : "moveTo"](this.x(time), this.y(azimuth));
        last = azimuth;
      }
      this.stroke("--ink", 1, [4, 4], 0.85);
    }
  }

  badge(id, points) {
    const { pen, model } = this;
    const { time, track } = points.at(-1);
    if (time < this.start) return;
    const [x, y] = [this.x(time), Math.max(this.y(model.folded(track.azimuth)), 10)];
    pen.font = this.font(11, 700);
    const half = Math.max(pen.measureText(id).width / 2 + 3, 8.5);
    pen.beginPath();
    pen.roundRect(x - half, y - 8.5, 2 * half, 17, 8.5);
    this.fill(track.active ? model.colour(id) : "--well", 1);
    this.stroke(model.colour(id), 1.5, [], 1);
    pen.fillStyle = this.colour(track.active ? "--on-track" : model.colour(id));
    pen.fillText(id, x, y + 0.5);
  }

  fill(colour, alpha) {
    Object.assign(this.pen, { fillStyle: this.colour(colour), globalAlpha: alpha });
    this.pen.fill();
    this.pen.globalAlpha = 1;
  }

  stroke(colour, lineWidth, dashes, alpha) {
    Object.assign(this.pen, { strokeStyle: this.colour(colour), lineWidth, lineCap: "round", globalAlpha: alpha });
    this.pen.setLineDash(dashes);
    this.pen.stroke();
    this.pen.globalAlpha = 1;
  }
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step - 1e-6);
  return Array.from({ length: Math.floor(to / step + 1e-6) - first + 1 }, (_, index) => (first + index) * step);
}
