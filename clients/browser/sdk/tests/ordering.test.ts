import * as fc from "fast-check";
import { expect, test } from "vitest";
import { inOrder, orderAt } from "../src/index.ts";

test("a node goes where it is put, among nodes with any order or none", () => {
  const order = fc.constantFrom(undefined, 3, "", "asc", "a0", "a00", "é1", "Zz", "a1");
  const spot = fc.record({ x: fc.double({ noNaN: true }), y: fc.integer(), order });
  const moves = fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 30 });
  const isPlaced = fc.property(fc.array(spot, { minLength: 1 }), moves, (spots, moves) => {
    const isFirst = (it: { order: unknown }, at: number) =>
      it.order === undefined || spots.findIndex(({ order }) => order === it.order) === at;
    const nodes = new Map(
      spots
        .filter(isFirst)
        .map(({ x, y, order }, at) => [`n${at}`, { id: `n${at}`, x, y, data: { order } }]),
    );
    const ids = () => inOrder(nodes.values()).map(({ id }) => id);
    for (const [from, to] of moves) {
      const others = ids();
      const [id = ""] = others.splice(from % nodes.size, 1);
      const index = to % nodes.size;
      const order = orderAt({ nodes }, others, index) as "a0";
      nodes.set(id, { id, x: 0, y: 0, data: { order } });
      expect(ids()).toEqual(others.toSpliced(index, 0, id));
    }
  });
  fc.assert(isPlaced, { seed: 1 });
});

test("two clients that choose the same gap get different keys", () => {
  const canvas = { nodes: new Map() };
  expect(new Set([1, 2, 3].map(() => orderAt(canvas, []))).size).toBe(3);
});
