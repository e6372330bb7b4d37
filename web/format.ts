/** Numbers and names for people. */

export function whole(value: number): string {
  return value.toLocaleString("en-US", { maximumFractionDigits: Math.abs(value - Math.round(value)) < 1e-6 ? 0 : 2 });
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${whole(count)} ${count === 1 ? noun : plural}`;
}

export function digits(value: number, count = 3): string {
  return String(Number(value.toPrecision(count))).replace(/^-/, "−");
}

export function percent(share: number): string {
  return `${digits(100 * share, share < 0.1 ? 2 : 3)}%`;
}

export function duration(seconds: number): string {
  if (seconds < 100) return `${digits(seconds)}\u00a0s`;
  return seconds < 6000 ? `${digits(seconds / 60)} min` : `${digits(seconds / 3600)} h`;
}

export function shortened(text: string, length: number): string {
  return text.length > length ? `${[...text].slice(0, length - 1).join("")}…` : text;
}

/** `areaUnderROC` is "area under ROC". */
export function inWords(name: string): string {
  return name.replace(/[A-Z]+/g, (capitals) => ` ${capitals.length > 1 ? capitals : capitals.toLowerCase()}`);
}

/** Short enough for an axis, be it of prices or of seconds since 1970. */
export function tickOf(value: number): string {
  return Math.abs(value) < 1e4
    ? digits(value, 4)
    : value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 4 });
}
