import { expect, test } from "vitest";
import { firstLineOf, formatDuration, formatQuantity } from "../../../src/shell/ui/format.ts";

test.each([
  [0, "1 ms"],
  [0.9996, "1.0 s"],
  [59.96, "1 min 0 s"],
  [3725, "1 h 2 min"],
])("%d seconds are %s", (seconds, text) => {
  expect(formatDuration(seconds)).toBe(text);
});

test.each([
  [0.1 + 0.2, "m", "0.3 m"],
  [1234567, "", "1234567"],
  [1.23456789e-9, "s", "1.23457e-9 s"],
  [null, "V", "V"],
])("%j in %j is %j", (value, unit, text) => {
  expect(formatQuantity(value, unit)).toBe(text);
});

test("a note is named by its first line, without the marks of a heading", () => {
  expect(firstLineOf("\n## Plan \nGo")).toBe("Plan");
});
