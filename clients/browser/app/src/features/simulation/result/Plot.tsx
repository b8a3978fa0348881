// One chart for each unit, or in a sweep for each output, over the same time. They are drawn with
// attributes, as a picture of the canvas takes no styles from inside an SVG.

import { bisector } from "d3-array";
import { line } from "d3-shape";
import { type PointerEvent, useLayoutEffect, useMemo, useRef, useState } from "react";
import { formatQuantity } from "../../../plugin-api/index.ts";
import type { Curve } from "./curves.ts";
import { axisOf } from "./curves.ts";

type Point = Curve["points"][number];
type Size = { width: number; height: number };

// As in result.css.
const LEGEND = 24;
const TIME_AXIS = 38;
const MIN_CHART = 48;
const INSET = { top: 6, bottom: 6, right: 20 };
const TICK_GAP = { across: 70, down: 34 };
const DIGIT_WIDTH = 7;

const byTime = bisector<Point, number>(([time]) => time);

export function Plot({ curves }: { curves: Curve[] }) {
  const [frame, size] = useSize();
  const [hovered, setHovered] = useState<number | null>(null);
  const { time, charts, left, right, height } = useMemo(() => layOut(curves, size), [curves, size]);

  function hover({ clientX, currentTarget }: PointerEvent) {
    // The box is on the screen, where the canvas's zoom applies.
    const box = currentTarget.getBoundingClientRect();
    const x = ((clientX - box.left) / box.width) * size.width;
    setHovered(time.scale.invert(Math.min(Math.max(x, left), right)));
  }
  const pointOf = ({ points }: Curve) =>
    points[hovered === null ? points.length - 1 : byTime.center(points, hovered)] as Point;

  return (
    <div
      ref={frame}
      className={`plot ${charts.length * (LEGEND + height) + TIME_AXIS > size.height ? "nowheel" : ""}`}
    >
      <div onPointerMove={hover} onPointerLeave={() => setHovered(null)}>
        {charts.map(({ key, unit, output, scale, ticks, drawn }) => (
          <figure key={key}>
            <figcaption className="row">
              <span className="unit soft clipped" style={{ width: left - 8 }}>
                {unit}
              </span>
              {output && <span className="output clipped">{output}</span>}
              {drawn.map(({ curve, id }) => (
                <span key={id} className="series row" title={curve.run ?? curve.name}>
                  <Swatch curve={curve} />
                  {!output && <span className="clipped">{curve.name}</span>}
                  <b>
                    {formatQuantity(
                      pointOf(curve)[1] ?? "no value",
                      pointOf(curve)[1] === null || output ? "" : unit,
                    )}
                  </b>
                </span>
              ))}
            </figcaption>
            <svg
              role="img"
              aria-label={`${output ?? drawn.map(({ curve }) => curve.name).join(", ")} over time`}
              {...{ width: size.width, height, fill: "currentColor", fontSize: 11 }}
            >
              {ticks.map(({ value, text }) => (
                <g key={value} transform={`translate(0 ${scale(value)})`}>
                  <line x1={left} x2={right} stroke="currentColor" opacity={0.18} />
                  <text x={left - 8} dy="0.32em" textAnchor="end">
                    {text}
                  </text>
                </g>
              ))}
              {hovered !== null && (
                <path
                  d={`M${time.scale(hovered)} 0V${height}`}
                  stroke="currentColor"
                  opacity={0.5}
                />
              )}
              {drawn.map(({ curve, id, path }) => {
                const [at, value] = pointOf(curve);
                return (
                  <g key={id} className="curve" color={curve.color} fill={curve.color}>
                    <path
                      d={path}
                      fill="none"
                      stroke="currentColor"
                      strokeWidth={2}
                      strokeDasharray={curve.dashes}
                      strokeLinecap="round"
                      strokeLinejoin="round"
                    />
                    {value !== null && <circle cx={time.scale(at)} cy={scale(value)} r={3} />}
                  </g>
                );
              })}
            </svg>
          </figure>
        ))}
        <svg
          role="img"
          aria-label="Time, in seconds"
          {...{ width: size.width, height: TIME_AXIS, fill: "currentColor", fontSize: 11 }}
          textAnchor="middle"
        >
          <path d={`M${left} 0.5H${right}`} stroke="currentColor" opacity={0.5} />
          {time.ticks.map(({ value, text }) => (
            <g key={value} transform={`translate(${time.scale(value)})`}>
              <line y2={4} stroke="currentColor" opacity={0.5} />
              <text y={16}>{text}</text>
            </g>
          ))}
          <text x={(left + right) / 2} y={31}>
            {hovered === null
              ? "Time (s)"
              : `At ${formatQuantity(pointOf(curves[0] as Curve)[0], "s")}`}
          </text>
        </svg>
      </div>
    </div>
  );
}

/** The runs of a sweep. */
export function RunLegend({ name, curves }: { name: string; curves: Curve[] }) {
  const runs = new Map(curves.map((curve) => [`${curve.color} ${curve.dashes}`, curve]));
  return (
    <ul className="runs plain nowheel" aria-label="Runs">
      <li className="soft clipped">{name.slice(0, 200)}</li>
      {[...runs].map(([key, curve]) => (
        <li key={key} className="series row">
          <Swatch curve={curve} />
          <span className="clipped">{curve.run}</span>
        </li>
      ))}
    </ul>
  );
}

function Swatch({ curve: { color, dashes } }: { curve: Curve }) {
  const style = dashes ? (dashes.startsWith("1 ") ? "dotted" : "dashed") : "solid";
  return <i style={{ borderTop: `3px ${style} ${color}` }} />;
}

function layOut(curves: Curve[], size: Size) {
  const groups = [
    ...Map.groupBy(curves, ({ name, unit, run }) => (run === undefined ? unit : name)),
  ];
  const share = Math.floor((size.height - TIME_AXIS) / groups.length) - LEGEND;
  const height = Math.max(share, MIN_CHART);
  const count = Math.min(Math.max(Math.round(height / TICK_GAP.down), 2), 10);
  const axes = groups.map(([key, own]) => {
    const { name, unit, run } = own[0] as Curve;
    return {
      key,
      unit,
      output: run === undefined ? undefined : name,
      own,
      ...axisOf(own, 1, count),
    };
  });
  const lengths = axes.flatMap(({ ticks }) => ticks.map(({ text }) => text.length));
  const left = 18 + DIGIT_WIDTH * Math.max(4, ...lengths);
  const right = Math.max(size.width - INSET.right, left + 1);
  const time = axisOf(curves, 0, Math.min(Math.max((right - left) / TICK_GAP.across, 2), 20));
  time.scale.range([left, right]);
  const charts = axes.map(({ own, ...axis }) => {
    const scale = axis.scale.range([height - INSET.bottom, INSET.top]);
    const pathOf = line<Point>(
      ([at]) => time.scale(at),
      ([, value]) => scale(value ?? 0),
    ).defined(([, value]) => value !== null);
    return {
      ...axis,
      drawn: own.map((curve, id) => ({ curve, id, path: pathOf(curve.points) ?? "" })),
    };
  });
  return { time, charts, left, right, height };
}

function useSize() {
  const frame = useRef<HTMLDivElement>(null);
  const [size, setSize] = useState<Size>({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const element = frame.current as HTMLElement;
    const measure = () => setSize({ width: element.clientWidth, height: element.clientHeight });
    const observer = new ResizeObserver(measure);
    observer.observe(element);
    measure();
    return () => observer.disconnect();
  }, []);
  return [frame, size] as const;
}
