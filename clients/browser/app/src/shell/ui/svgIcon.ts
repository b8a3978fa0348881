import { createLucideIcon, type LucideIcon } from "lucide-react";

/** An icon like the app's own, from SVG paths that are stroked on a square of 24. */
export function svgIcon(...paths: string[]): LucideIcon {
  return createLucideIcon(
    "custom",
    paths.map((d) => ["path", { d, key: d }]),
  );
}
