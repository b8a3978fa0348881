import { afterEach, expect, test } from "vitest";
import { wordsOf } from "../../../src/shell/unsaved/content.ts";
import type { Unsaved } from "../../../src/shell/unsaved/store.ts";
import { offer, removeUnsaved, unsavedIn } from "../../../src/shell/unsaved/store.ts";

const typed = (text: string, at: number): Unsaved => ({
  kind: "node",
  id: "n",
  texts: { "data/text": text },
  workspace: "w",
  holder: "ada",
  name: "Note",
  reason: null,
  at,
});

afterEach(() => removeUnsaved(unsavedIn("w")));

test.each([
  ["corrected in one spell", typed("the", 1), ["the"]],
  ["continued later", typed("teh end", 2), ["teh end"]],
  ["replaced later", typed("other words", 2), ["other words", "teh"]],
])("a refused text that is %s", (_, later, texts) => {
  offer([typed("teh", 1)], "Gone.");
  offer([later], "Gone.");
  expect(unsavedIn("w").map((each) => wordsOf(each.texts))).toEqual(texts);
});
