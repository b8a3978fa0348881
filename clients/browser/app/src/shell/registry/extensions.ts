// Which extensions the hub has enabled.

let enabled: ReadonlySet<string> | null = null;

export function setEnabledExtensions(names: Iterable<string> | null): void {
  enabled = names && new Set(names);
}

/** While the hub's list is not known, every extension counts as enabled. */
export function isEnabled(extension: string): boolean {
  return enabled?.has(extension) ?? true;
}

/** Why a control of this extension is off, if it is disabled. */
export function whyDisabled(extension: string): string | undefined {
  return isEnabled(extension) ? undefined : `The ${extension} extension is turned off on this hub.`;
}
