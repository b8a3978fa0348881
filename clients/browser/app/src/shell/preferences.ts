// What this browser remembers of its user.

import { create } from "zustand";
import { persist } from "zustand/middleware";

export type Theme = "system" | "light" | "dark";

export interface Viewport {
  x: number;
  y: number;
  zoom: number;
}

interface Preferences {
  theme: Theme;
  name: string;
  viewports: [slug: string, viewport: Viewport][];
}

const MAX_VIEWPORTS = 50;

export const usePreferences = create<Preferences>()(
  persist((): Preferences => ({ theme: "system", name: "", viewports: [] }), {
    name: "canvas-hub",
    version: 1,
  }),
);

export function viewportOf(slug: string): Viewport | undefined {
  return usePreferences.getState().viewports.find(([each]) => each === slug)?.[1];
}

export function rememberViewport(slug: string, viewport: Viewport): void {
  const others = usePreferences.getState().viewports.filter(([each]) => each !== slug);
  usePreferences.setState({ viewports: [[slug, viewport], ...others.slice(0, MAX_VIEWPORTS - 1)] });
}

function applyTheme({ theme }: Preferences): void {
  if (document.documentElement.dataset.theme !== theme)
    document.documentElement.dataset.theme = theme;
}

applyTheme(usePreferences.getState());
usePreferences.subscribe(applyTheme);
addEventListener("storage", () => usePreferences.persist.rehydrate());
