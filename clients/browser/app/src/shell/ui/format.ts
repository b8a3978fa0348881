export function formatCount(count: number, noun: string): string {
  return `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), 3);
  const amount = (bytes / 1024 ** power).toLocaleString(undefined, { maximumFractionDigits: 1 });
  return `${amount} ${["bytes", "KiB", "MiB", "GiB"][power]}`;
}

export function formatDate(seconds: number, withTime = false): string {
  const style = { dateStyle: "medium", timeStyle: withTime ? "short" : undefined } as const;
  return new Date(seconds * 1000).toLocaleString(undefined, style);
}

export function formatDuration(seconds: number): string {
  if (seconds < 0.9995) return `${Math.max(Math.round(seconds * 1000), 1)} ms`;
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  const minutes = Math.floor(whole / 60);
  if (minutes < 60) return `${minutes} min ${whole % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** A node's data may hold anything where text is expected. */
export function textOf(value: unknown): string {
  if (value === null || value === undefined) return "";
  return typeof value === "string" ? value : JSON.stringify(value);
}

/** As an import of JSON Canvas names a note. */
export function firstLineOf(markdown: string): string {
  const first = markdown.trimStart().split("\n", 1)[0] ?? "";
  return [...first.replace(/^#+/, "").trim().slice(0, 400)].slice(0, 200).join("");
}

/** With few enough digits to read, and no marks between thousands, which could be misread. */
export function formatQuantity(value: unknown, unit?: unknown): string {
  const text = typeof value === "number" ? String(rounded(value)) : textOf(value);
  return [text.slice(0, 200), textOf(unit).slice(0, 40)].filter(Boolean).join(" ");
}

/** To six digits, but 1234567 does not become 1234570, which is no shorter. */
function rounded(value: number): number {
  const whole = Math.round(value);
  return Math.abs(whole) >= 1e6 && Number.isSafeInteger(whole)
    ? whole
    : Number(value.toPrecision(6));
}

const STEPS: [Intl.RelativeTimeFormatUnit, number][] = [
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
];

/** As "5 minutes ago", and after a week as a date. */
export function formatAgo(seconds: number): string {
  const age = Date.now() / 1000 - seconds;
  if (age > 7 * 86_400) return formatDate(seconds);
  const [unit, length] = STEPS.find(([, each]) => age >= each) ?? [];
  if (!unit || !length) return "just now";
  return new Intl.RelativeTimeFormat("en", { numeric: "auto" }).format(
    -Math.floor(age / length),
    unit,
  );
}
