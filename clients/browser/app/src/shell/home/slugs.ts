import { callHub } from "../hub.ts";

/** What a title's slug starts with. */
export function stemOf(title: string, otherwise = "canvas"): string {
  const words = title
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .match(/[a-z0-9]+/g);
  return words?.join("-").slice(0, 56) ?? otherwise;
}

/** Only the hub knows which slugs an old link or token still opens. */
export async function freshSlug(stem: string): Promise<string> {
  return (await callHub("workspaces.suggest_slug", { stem })).slug;
}
