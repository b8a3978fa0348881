// A result's series, and the scales that they are drawn on.

import { extent } from "d3-array";
import { scaleLinear } from "d3-scale";
import { isMap, listOf, mapOf, textOf } from "../../../plugin-api/index.ts";

export interface Curve {
  name: string;
  unit: string;
  color: string;
  /** Tells apart the runs that share a colour. */
  dashes?: string;
  /** The label of its run, in a sweep. */
  run?: string;
  /** A null is a gap. */
  points: [time: number, value: number | null][];
}

// Each can be seen on both the light and the dark surface.
const COLORS = [
  ...["#6167e8", "#e8731a", "#22a06b", "#e5484d"],
  ...["#1a9be0", "#b55bd6", "#b8920a", "#858997"],
];
const DASHES = [undefined, "7 5", "1 5"];
const MAX_OVERLAID = 48;
const MAX_POINTS = 5000;

const isNumber = (value: unknown): value is number => Number.isFinite(value);

/** In a sweep a curve has the colour of its run, which is one of `runs`. */
export function curvesIn(plot: unknown, runs?: unknown): Curve[] {
  const labels = listOf(runs).map((each) => textOf(mapOf(each).label).slice(0, 80));
  const listed = listOf(plot)
    .filter(isMap)
    .slice(0, labels.length ? MAX_OVERLAID : COLORS.length);
  const curves = listed.map((each, place): Curve => {
    const values = listOf(each.values);
    const points = listOf(each.time)
      .slice(0, MAX_POINTS)
      .flatMap((time, at): Curve["points"] => {
        const value = values[at];
        return isNumber(time) ? [[time, isNumber(value) ? value : null]] : [];
      });
    const [name, unit] = [textOf(each.name).slice(0, 200), textOf(each.unit).slice(0, 40)];
    const at = labels.length && isNumber(each.run) ? Math.max(Math.trunc(each.run) - 1, 0) : place;
    const color = COLORS[at % COLORS.length] as string;
    const dashes = DASHES[Math.floor(at / COLORS.length)];
    return {
      name,
      unit,
      color,
      dashes,
      run: labels.length ? (labels[at] ?? "") : undefined,
      points,
    };
  });
  return curves.filter(({ points }) => points.length > 0);
}

/** Along time, or with `column` 1 along the values. It has about `count` ticks. */
export function axisOf(curves: Curve[], column: 0 | 1, count: number) {
  const all = curves.flatMap(({ points }) => points.flatMap((point) => point[column] ?? []));
  const [least = 0, most = 1] = extent(all);
  const margin = least === most ? Math.abs(least) / 10 || 1 : 0;
  const scale = scaleLinear().domain([least - margin, most + margin]);
  if (column) scale.nice(count);
  const size = Math.max(...scale.domain().map(Math.abs));
  const format = scale.tickFormat(count, size >= 1e7 || size < 1e-3 ? "~e" : "f");
  const ticks = scale.ticks(count).map((value) => ({ value, text: value ? format(value) : "0" }));
  return { scale, ticks };
}
