// Numbers as the page spells them.

export function number(value, digits = 0) {
  return (Number(value.toFixed(digits)) + 0).toFixed(digits).replace("-", "−");
}

export const degrees = (value, digits = 0) => `${number(value, digits)}°`;

// 0:07.3 or 1:02:07.3, as in a player.
export function clock(seconds, digits = 0) {
  const time = Number(seconds.toFixed(digits));
  const rest = (time % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  const minutes = Math.floor(time / 60);
  if (minutes < 60) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

export function metres(length) {
  const [unit, size] = length < 1 ? ["cm", 0.01] : length < 1000 ? ["m", 1] : ["km", 1000];
  return `${Number((length / size).toPrecision(2))} ${unit}`;
}

export function hertz(rate) {
  return rate < 1000 ? `${Number(rate.toPrecision(4))} Hz` : `${Number((rate / 1000).toPrecision(4))} kHz`;
}
