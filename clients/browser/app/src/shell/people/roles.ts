import type { Role } from "@canvas-hub/client";

export const EVERYONE = "*";

export const ROLES: Record<Role, string> = {
  viewer: "Can view",
  commenter: "Can comment",
  proposer: "Can propose",
  editor: "Can edit",
  owner: "Owner",
};

const { owner: _, ...belowOwner } = ROLES;
export const GUEST_ROLES = belowOwner;

const [HOUR, DAY] = [3600, 86_400];
export const LIFETIMES = {
  [HOUR]: "1 hour",
  [DAY]: "1 day",
  [7 * DAY]: "7 days",
  [30 * DAY]: "30 days",
  [365 * DAY]: "1 year",
  never: "Never",
} as Record<string, string>;

export function secondsOf(lifetime: string): number | null {
  return Number(lifetime) || null;
}

export function describeRole({ role, execute }: { role: Role | null; execute: boolean }): string {
  return `${role ? ROLES[role] : "No role"}${execute ? ", runs code" : ""}`;
}
