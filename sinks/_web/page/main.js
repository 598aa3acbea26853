// Joins the connection, the model and the panels.

import { Compass } from "./compass.js";
import { connect } from "./connection.js";
import { Model } from "./model.js";
import { showHeader, showHealth, showLevels, showState, showTracks } from "./panels.js";
import { Player } from "./player.js";
import { drawTimeline } from "./timeline.js";

const compass = new Compass(document.getElementById("compass"));
const timeline = document.getElementById("timeline");
const player = new Player(document.getElementById("voices"));
let model = new Model(null);
let connected = null;
let drawPending = false;

function drawSoon() {
  if (drawPending) return;
  drawPending = true;
  requestAnimationFrame(() => {
    drawPending = false;
    showHeader(model);
    showTracks(model);
    showLevels(model);
    showHealth(model);
    compass.draw(model);
    drawTimeline(timeline, model);
  });
}

connect({
  onUpdate(update) {
    if (update.restart) model = new Model(update.stream);
    model.take(update);
    player.take(update.voices, model.stream?.rateHz);
    connected = true;
    showState(model, connected);
    drawSoon();
  },
  // Asks for the next update, with the voice to send in it.
  reply: () => String(player.chosen ?? "next"),
  onLoss() {
    connected = false;
    showState(model, connected);
  },
});

setInterval(() => showState(model, connected), 500);
new ResizeObserver(drawSoon).observe(timeline);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawSoon);
