import * as fc from "fast-check";
import { expect, test } from "vitest";
import { copiedText, formatTsv, parseTsv, pastedRows } from "../../src/shell/tsv.ts";

test("any block of text comes back as it was copied", () => {
  const text = fc.string({ unit: fc.constantFrom(..."a1 \t\n\"'=-@+,"), maxLength: 5 });
  const rows = fc.array(fc.array(text, { minLength: 1, maxLength: 3 }), { minLength: 1 });
  fc.assert(
    fc.property(rows, (block) => void expect(parseTsv(copiedText(block))).toEqual(block)),
    { seed: 1, numRuns: 2000 },
  );
});

test("text is no formula to a spreadsheet, and a signed number is left alone", () => {
  expect(formatTsv([["=1+1", " @A1", "-2+3", "+x", "-3.5", -4]])).toBe(
    "'=1+1\t' @A1\t'-2+3\t'+x\t-3.5\t-4",
  );
});

test("it reads what spreadsheets write", () => {
  expect(parseTsv('"5" pipe\t"two\r\nlines"\r\n\t12"\r\n')).toEqual([
    ['"5" pipe', "two\nlines"],
    ["", '12"'],
  ]);
});

test("a number that was copied here is pasted as one", () => {
  expect(pastedRows(copiedText([[1, "2", true]]))).toEqual([[1, "2", true]]);
  expect(pastedRows("1\t3")).toEqual([["1", "3"]]);
});
