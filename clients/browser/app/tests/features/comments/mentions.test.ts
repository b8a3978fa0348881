import { expect, test } from "vitest";
import { completionsAt, mentionedIn } from "../../../src/features/comments/mentions.ts";

test.each([
  ["Ask @ada/helper.", ["ada/helper"]],
  ["请@bob确认", ["bob"]],
  ["\uff20bobさん、@eve님", ["bob", "eve"]],
  ["Done.@josé @李雷", ["josé", "李雷"]],
  ["josé@example.org, example.org/@bob", []],
])("the mentions in %s", (body, ids) => expect(mentionedIn(body)).toEqual(ids));

test.each([
  ["请@李", "li"],
  ["Ask @राज", "raj"],
])("%s is completed by the name", (text, id) => {
  const people = [
    { id: "li", name: "李雷" },
    { id: "raj", name: "राज कुमार" },
  ];
  expect(completionsAt(text, text.length, people).offered.map((it) => it.id)).toEqual([id]);
});
