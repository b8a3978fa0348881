// Where a document's pages are in the scroller. All have one width, and one whose shape is not yet
// known is taken to be like the first. The place being read stays put as that or the zoom changes.

import type { BBox } from "@canvas-hub/client";
import { useCallback, useLayoutEffect, useMemo, useRef, useState } from "react";

export type Size = [width: number, height: number];

/** This share of the way down a page is at this share of the scroller's height. */
interface Anchor {
  page: number;
  down: number;
  screen: number;
  /** Likewise across the page, for the middle of the scroller. */
  across?: number;
}

export const GAP = 12;
const CURRENT_PAGE_LINE = 0.3;
const AHEAD = 400;

export function usePaging(count: number, usual: Size, zoom: number) {
  const scroller = useRef<HTMLElement>(null);
  const [room, setRoom] = useState({ width: 0, height: 0 });
  const [sizes, setSizes] = useState<ReadonlyMap<number, Size>>(new Map());
  const [view, setView] = useState({ first: 1, last: 0, current: 1 });
  const anchor = useRef<Anchor>({ page: 1, down: 0, screen: CURRENT_PAGE_LINE });
  // Our own scrolling must not move the anchor, or a jump near the end would lose its page.
  const scrolledTo = useRef({ top: 0, left: 0 });
  const width = Math.max(Math.round((room.width - 2 * GAP) * zoom), 1);
  const usualAspect = usual[1] / usual[0];

  /** The top of page n is at n - 1, and the last is the height of them all. */
  const tops = useMemo(() => {
    const all = [GAP];
    for (let page = 1, top = GAP; page <= count; page++) {
      const size = sizes.get(page);
      top += Math.round(width * (size ? size[1] / size[0] : usualAspect)) + GAP;
      all.push(top);
    }
    return all;
  }, [count, sizes, width, usualAspect]);

  const spanOf = useCallback(
    (page: number) => {
      const [top = 0, next = 0] = [tops[page - 1], tops[page]];
      return { top, height: next - top - GAP };
    },
    [tops],
  );

  const pageAt = useCallback(
    (y: number) => Math.min(Math.max(tops.findLastIndex((top) => top <= y) + 1, 1), count),
    [tops, count],
  );

  const look = useCallback(() => {
    const { scrollTop, clientHeight } = scroller.current as HTMLElement;
    const [first, last] = [pageAt(scrollTop - AHEAD), pageAt(scrollTop + clientHeight + AHEAD)];
    const current = anchor.current.page;
    setView((old) =>
      old.first === first && old.last === last && old.current === current
        ? old
        : { first, last, current },
    );
  }, [pageAt]);

  const restore = useCallback(() => {
    const element = scroller.current as HTMLElement;
    if (!room.width) return;
    const { page, down, screen, across = 0.5 } = anchor.current;
    const { top, height } = spanOf(page);
    element.scrollTop = top + down * height - (down ? screen * room.height : GAP);
    element.scrollLeft = GAP + across * width - room.width / 2;
    scrolledTo.current = { top: element.scrollTop, left: element.scrollLeft };
    look();
  }, [spanOf, look, room, width]);

  useLayoutEffect(restore, [restore]);
  const latestRestore = useRef(restore);
  useLayoutEffect(() => {
    latestRestore.current = restore;
  });

  useLayoutEffect(() => {
    const element = scroller.current as HTMLElement;
    const observer = new ResizeObserver(() =>
      setRoom({ width: element.clientWidth, height: element.clientHeight }),
    );
    observer.observe(element);
    return () => observer.disconnect();
  }, []);

  function onScroll() {
    const { scrollTop, scrollLeft, clientHeight, scrollHeight } = scroller.current as HTMLElement;
    if (scrollTop === scrolledTo.current.top && scrollLeft === scrolledTo.current.left) return;
    scrolledTo.current = { top: -1, left: -1 };
    const isAtEnd = scrollTop > 0 && scrollTop + clientHeight >= scrollHeight - 1;
    const screen = isAtEnd ? 1 : Math.min(CURRENT_PAGE_LINE, (scrollTop + GAP + 1) / clientHeight);
    const y = scrollTop + screen * clientHeight;
    const page = pageAt(y);
    const { top, height } = spanOf(page);
    const across = (scrollLeft + room.width / 2 - GAP) / width;
    anchor.current = { page, down: (y - top) / height || Number.MIN_VALUE, screen, across };
    look();
  }

  /** To a page's top, or to a point given in shares of its height and width. */
  const goTo = useCallback(
    (page: number, down = 0, across = anchor.current.across) => {
      anchor.current = {
        page: Math.min(Math.max(page, 1), count),
        down,
        screen: CURRENT_PAGE_LINE,
        across,
      };
      latestRestore.current();
    },
    [count],
  );

  const learn = useCallback(
    (page: number, size: Size) =>
      setSizes((old) => {
        const [width, height] = old.get(page) ?? [0, 0];
        return width === size[0] && height === size[1] ? old : new Map(old).set(page, size);
      }),
    [],
  );

  const sizeOf = (page: number) => sizes.get(page) ?? usual;
  return { scroller, onScroll, sizeOf, width, height: tops.at(-1), ...view, spanOf, goTo, learn };
}

export interface Target {
  page: number;
  bbox: BBox | null;
  size?: Size;
  warning: string | null;
}
