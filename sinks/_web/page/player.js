// Offers a button for each voice, and plays the chosen one.

const LEAD_S = 0.2; // of sound in hand, against a network's jitter
const MOST_AHEAD_S = 1.5; // a replay may run faster than it can be heard

export class Player {
  chosen = null;
  #bar;
  #buttons = new Map();
  #context = null;
  #rateHz = null;
  #next = 0; // the context's sample at which the next block starts

  constructor(bar) {
    this.#bar = bar;
  }

  take({ ids, blocks }, rateHz) {
    this.#rateHz = rateHz;
    this.#offer(new Set(this.chosen === null ? ids : [...ids, this.chosen]));
    for (const block of blocks) if (block.id === this.chosen) this.#play(block);
  }

  // A button stays in the page as long as its voice, so that it keeps a click and the focus.
  #offer(ids) {
    for (const [id, button] of this.#buttons) {
      if (ids.has(id)) continue;
      button.remove();
      this.#buttons.delete(id);
    }
    for (const id of ids) {
      if (this.#buttons.has(id)) continue;
      const button = document.createElement("button");
      button.textContent = id < 0 ? `Beam ${-id}` : `Track ${id}`;
      button.setAttribute("aria-pressed", "false");
      button.onclick = () => this.#choose(id === this.chosen ? null : id);
      this.#buttons.set(id, button);
      this.#bar.append(button);
    }
    if (ids.size) this.#bar.hidden = false;
  }

  #choose(chosen) {
    this.chosen = chosen;
    for (const [id, button] of this.#buttons) button.setAttribute("aria-pressed", id === chosen);
    this.#context?.close();
    // At the stream's own rate, blocks join without a click. Browsers take only some rates.
    const sampleRate = Math.min(Math.max(this.#rateHz, 8000), 96000);
    this.#context = chosen === null ? null : new AudioContext({ sampleRate });
    this.#next = 0;
  }

  #play({ rateHz, samples }) {
    const context = this.#context;
    const now = context.currentTime * context.sampleRate;
    if (this.#next <= now) this.#next = Math.ceil(now + LEAD_S * context.sampleRate);
    if (this.#next > now + MOST_AHEAD_S * context.sampleRate) return;
    const values = new Float32Array(Uint8Array.from(atob(samples), (c) => c.charCodeAt(0)).buffer);
    const buffer = context.createBuffer(1, values.length, rateHz);
    buffer.copyToChannel(values, 0);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(context.destination);
    source.start(this.#next / context.sampleRate);
    this.#next += (values.length * context.sampleRate) / rateHz;
  }
}
