import { beforeAll, expect, test } from "vitest";
import "../../support/features.ts";
import { installPlugin } from "../../../src/plugin-api/install.tsx";
import { fileDropFor } from "../../../src/shell/registry/fileDrops.ts";

beforeAll(() =>
  installPlugin("boards", (api) =>
    api.addFileDrop({ title: "boards", accept: [".board.json"], add() {} }),
  ),
);

test.each([
  ["PUMP.PDF", "", "", "PDFs"],
  ["download", "", "%PDF-1.7", "PDFs"],
  ["photo", "image/png", "", "pictures"],
  ["parts.csv", "application/vnd.ms-excel", "", "tables"],
  ["flow.json", "application/json", "{", "workflows"],
  ["week.board.json", "application/json", "{", "boards"],
  ["sheet.txt", "text/plain", "Name\tValue", "tables"],
  ["letter.txt", "text/plain", "Dear Ada", undefined],
  ["setup.exe", "", "MZ", undefined],
])("%s of type %j that starts with %j is one of the %s", (name, type, start, title) => {
  expect(fileDropFor({ name, type }, start)?.title).toBe(title);
});
