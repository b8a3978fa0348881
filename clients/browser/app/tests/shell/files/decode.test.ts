import { expect, test } from "vitest";
import { decodeText } from "../../../src/shell/files/decode.ts";

const TEXT = "Größe – 5 €";
const utf16 = Buffer.from(`\ufeff${TEXT}`, "utf16le");

test.each([
  ["UTF-8", Buffer.from(TEXT)],
  ["UTF-8 with a mark", Buffer.from(`\ufeff${TEXT}`)],
  ["UTF-16 LE", utf16],
  ["UTF-16 BE", Buffer.from(utf16).swap16()],
  ["Windows-1252", Buffer.from("Gr\xf6\xdfe \x96 5 \x80", "latin1")],
])("it reads %s", (_, bytes) => {
  expect(decodeText(bytes)).toBe(TEXT);
});
