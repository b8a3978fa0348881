import { type ComponentType, createElement, use } from "react";

export type Loadable<Props> = ComponentType<Props> & { preload(): Promise<unknown> };

/** As React's `lazy`, except that once it has been preloaded it never suspends. */
export function loadable<Props extends object>(
  load: () => Promise<{ default: ComponentType<Props> }>,
): Loadable<Props> {
  let loaded: ComponentType<Props> | undefined;
  let loading: Promise<ComponentType<Props>> | undefined;
  const preload = () => {
    loading ??= load().then((module) => {
      loaded = module.default;
      return loaded;
    });
    return loading;
  };
  return Object.assign((props: Props) => createElement(loaded ?? use(preload()), props), {
    preload,
  });
}
