import type { JsonObject } from "@canvas-hub/client";

/** By the numbers that JSON Canvas gives its colours. */
export const COLORS = new Map([
  ["1", { title: "Red", value: "#e5484d" }],
  ["2", { title: "Orange", value: "#f07b1d" }],
  ["3", { title: "Yellow", value: "#e5b612" }],
  ["4", { title: "Green", value: "#2fa56c" }],
  ["5", { title: "Blue", value: "#1a9be0" }],
  ["6", { title: "Purple", value: "#9460e0" }],
]);

// Each is dark enough for white text.
const PEOPLE = ["#c8372d", "#b85400", "#237a45", "#0d7a85", "#1f6fd0", "#7a45c8", "#c22f84"];

export function tintOf({ color }: JsonObject): string | undefined {
  if (typeof color !== "string") return undefined;
  return /^#([0-9a-f]{3}){1,2}$/i.test(color) ? color : COLORS.get(color)?.value;
}

/** The same in every browser. */
export function colorFor(text: string): string {
  const hash = [...text].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 1_000_003, 7);
  return PEOPLE[hash % PEOPLE.length] as string;
}
