// The parts of the page that are text. Whatever comes from the stream is set as text, never as HTML.

import { clock, degrees, hertz, number } from "./words.js";

const STALE_S = 2;
const byId = (id) => document.getElementById(id);

function setText(id, text, alarm = false) {
  const node = byId(id);
  if (node.textContent !== text) node.textContent = text;
  node.classList.toggle("alarm", alarm);
}

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

// `connected` is null until the first try has succeeded or failed.
function stateOf(model, connected) {
  const age = model.ageS;
  const since = age < 120 ? `${Math.round(age)} s` : `${Math.round(age / 60)} min`;
  if (model.ended) return ["Ended", ""];
  if (connected === null) return ["Connecting", ""];
  if (!connected) {
    const shown = age === null ? "" : ` This picture is ${since} old.`;
    return ["Disconnected", `The connection to streamdoa is lost. Reconnecting…${shown}`];
  }
  if (age === null) return ["Waiting", "Waiting for the first tracks…"];
  if (age > STALE_S + (model.stream.live ? 2 * model.hopS : 0)) {
    return ["Stale", `No data for ${since}. This picture is stale.`];
  }
  return [model.stream.live ? "Live" : "Replay", ""];
}

// The list is replaced only when it changes, so that a screen reader says it once.
function showFaults(faults) {
  const list = byId("faults");
  const key = JSON.stringify(faults);
  if (list.dataset.key === key) return;
  list.dataset.key = key;
  list.hidden = !faults.length;
  list.replaceChildren(
    ...faults.map(({ node, error, text }) => {
      const label = `${error ? "Error" : "Warning"}${node ? " in " : ""}`;
      const heading = element("b", "", label, element("bdi", "", node), ": ");
      return element("li", error ? "error" : "", heading, text);
    }),
  );
}

export function showState(model, connected) {
  const [state, notice] = stateOf(model, connected);
  document.body.dataset.state = state.toLowerCase();
  // The worst fault comes first. While there is one, the state is never plain and green.
  const worst = model.faults.length ? (model.faults[0].error ? "error" : "warning") : "";
  const running = state === "Live" || state === "Replay";
  document.body.dataset.fault = worst;
  setText("state", worst && running ? `${state}, with ${worst === "error" ? "an" : "a"} ${worst}` : state);
  showFaults(model.faults);
  setText("notice", notice);
  byId("notice").hidden = !notice;
}

export function showHeader({ stream, newest, facing }) {
  const about = stream && [
    stream.arrayName,
    `${stream.channels.length} ${stream.audio ? "microphones" : "sensors"}`,
    stream.audio ? hertz(stream.rateHz) : "snapshots",
  ];
  setText("name", stream?.name ?? "");
  setText("about", (about ?? []).filter(Boolean).join(" · "));
  setText("clock", newest ? clock(newest.time, 1) : "");
  setText("compass-hint", facing === null ? "from above; rings are elevation" : "a line sees one half-plane");
  document.title = stream?.name ? `${stream.name} – streamdoa` : "streamdoa";
  byId("truth-key").hidden = !stream?.truth.length;
}

export function showTracks(model) {
  const angle = (value, std) => [
    value === null ? "–" : degrees(value, 1),
    element("small", "", std ? `±${number(std, std < 0.1 ? 2 : std < 10 ? 1 : 0)}` : ""),
  ];
  const rows = (model.newest?.tracks ?? []).map((track) => {
    const badge = element("span", "badge", String(track.id));
    badge.style.setProperty("--colour", `var(${model.colour(track.id)})`);
    return element(
      "tr",
      track.active ? "" : "silent",
      element("td", "", badge, element("small", "", track.active ? "active" : "silent")),
      element("td", "", ...angle(track.azimuth, track.azimuthStd)),
      element("td", "elevation", ...angle(track.elevation, track.elevationStd)),
      element("td", "", track.active && track.power !== null ? `${number(track.power)} dB` : "–"),
    );
  });
  byId("tracks").classList.toggle("level-line", model.facing !== null);
  byId("tracks").tBodies[0].replaceChildren(...rows);
  byId("nobody").hidden = rows.length > 0 || !model.newest;
}

export function showLevels({ stream, levels }) {
  const channels = stream?.channels ?? [];
  const loudest = Math.max(-300, ...levels.db.map((db) => db ?? -300));
  // Audio has a full scale. Snapshots have none, so their meters follow the loudest.
  const top = stream?.audio && loudest <= 0 ? 0 : 20 * Math.ceil(loudest / 20);
  const room = byId("levels").clientWidth / Math.max(channels.length, 1);
  // A microphone that is left out is far quieter than the rest, or else it is noisy.
  const quietest = Math.min(...levels.db.filter((_, index) => !levels.dead.includes(index)));
  const fault = (index) => (levels.db[index] > quietest - 6 ? "noisy" : "dead");
  const meters = channels.map((channel, index) => {
    const db = levels.db[index] ?? null;
    const dead = levels.dead.includes(index);
    const meter = element("div", "meter");
    const share = db === null ? 0 : Math.min(Math.max(1 + (db - top) / 80, 0), 1);
    meter.style.setProperty("--level", `${100 * share}%`);
    const reading = dead ? fault(index) : db === null ? "–" : number(db);
    return element(
      "div",
      dead ? "channel dead" : "channel",
      ...(room > 30 ? [element("span", "", reading)] : []),
      meter,
      element("span", "", index % Math.ceil(16 / (room || 16)) ? "" : String(channel)),
    );
  });
  byId("levels").style.setProperty("--count", channels.length || 1);
  byId("levels").replaceChildren(...meters);
  const dead = levels.dead.map((index) => channels[index]).join(", ");
  const scale = stream?.audio ? "dB of full scale" : levels.db.length ? `${number(top - 80)} to ${number(top)} dB` : "";
  const faults = [...new Set(levels.dead.map(fault))].sort().join(" or ");
  setText("levels-hint", dead ? `${faults}, and left out: ${dead}` : scale, Boolean(dead));
}

export function showHealth({ frames, newest, nodes, delayMs }) {
  const recent = frames.filter((frame) => frame.time > newest.time - 1);
  const share = recent.reduce((sum, frame) => sum + frame.downweighted, 0) / recent.length;
  setText("downweighted", newest ? `${number(100 * share)}%` : "–");
  const delay = delayMs ?? nodes.findLast((node) => node.delayMs !== null)?.delayMs ?? null;
  const spelt = delay < 1000 ? `${number(delay ?? 0)} ms` : `${number(delay / 1000, 1)} s`;
  setText("delay", delay === null ? "–" : spelt, delay > 500);
  // Each node drops its own messages, but one gap passes through all the nodes after it.
  const totals = {
    drops: nodes.reduce((sum, node) => sum + node.drops, 0),
    gaps: Math.max(0, ...nodes.map((node) => node.gaps)),
  };
  for (const [kind, total] of Object.entries(totals)) {
    setText(kind, newest || nodes.length ? total.toLocaleString("en") : "–", total > 0);
    byId(kind).title = nodes.map((node) => `${node.name}: ${node[kind]}`).join("\n");
  }
}
