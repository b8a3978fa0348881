// Keeps a plugin's failure from taking the canvas along, and tells the user whose it is.

import { type ComponentType, createElement, type ReactNode } from "react";
import { errorMessage } from "../shell/hub.ts";
import { ErrorBoundary } from "../shell/ui/ErrorBoundary.tsx";
import { toastError } from "../shell/ui/Toasts.tsx";

// A view that fails does so for each node, and again in each frame.
const QUIET_MS = 10_000;

export class PluginGuard {
  readonly #name: string;
  #last = { message: "", at: 0 };

  constructor(name: string) {
    this.#name = name;
  }

  readonly report = (error: unknown): void => {
    const [message, at] = [errorMessage(error), Date.now()];
    if (message === this.#last.message && at - this.#last.at < QUIET_MS) return;
    this.#last = { message, at };
    console.warn(`Plugin ${this.#name}:`, error);
    // This may be in the middle of a render.
    queueMicrotask(() => toastError(`The extension “${this.#name}” failed`)(error));
  };

  /** The same function, except that it gives undefined where it would throw or give no finite number. */
  callback<Args extends unknown[], Result>(
    callback: (...args: Args) => Result,
  ): (...args: Args) => Result | undefined {
    return (...args) => {
      try {
        const result = callback(...args);
        if (typeof result === "number" && !Number.isFinite(result))
          throw new Error(`${callback.name.replace("bound ", "")} gave ${result}`);
        return result instanceof Promise ? (result.catch(this.report) as Result) : result;
      } catch (error) {
        this.report(error);
      }
    };
  }

  /** A copy with each method guarded. The caller guards components, which are functions too. */
  methods<Whole extends object>(whole: Whole): Whole {
    const entries = Object.entries(whole).map(([key, value]) => [
      key,
      typeof value === "function" ? this.callback(value.bind(whole)) : value,
    ]);
    return Object.fromEntries(entries);
  }

  /** With no `fallback`, a notice takes its place. It is tried again when its `node` changes. */
  component<Props extends object>(
    View: ComponentType<Props>,
    fallback?: (props: Props) => ReactNode,
  ): ComponentType<Props> {
    const Guarded = (props: Props) => (
      <ErrorBoundary
        fallback={fallback?.(props)}
        resetKey={"node" in props && props.node}
        onError={this.report}
      >
        {createElement(View, props)}
      </ErrorBoundary>
    );
    return Object.assign(Guarded, "preload" in View && { preload: View.preload });
  }
}
