"use client";

import { createContext, useContext } from "react";
import type { Canvas, HubClient } from "./register.ts";

export const HubContext = createContext<{ client: HubClient; canvas: Canvas } | null>(null);

export function useHub(): { client: HubClient; canvas: Canvas } {
  const hub = useContext(HubContext);
  if (!hub) throw new Error("a hook of @canvas-hub/react was used outside a <HubProvider>");
  return hub;
}

/** The client, to write with. It causes no render when the canvas changes. */
export function useClient(): HubClient {
  return useHub().client;
}
