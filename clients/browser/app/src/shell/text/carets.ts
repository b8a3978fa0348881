// Where the others are in a text.

import type { SharedText } from "@canvas-hub/client";
import { type Extension, StateEffect, StateField } from "@codemirror/state";
import { Decoration, EditorView, ViewPlugin, WidgetType } from "@codemirror/view";
import type { Editor } from "../editor/editor.ts";
import type { Collaborator } from "../editor/state.ts";

interface Place {
  who: Collaborator;
  anchor: number;
  head: number;
}

class CaretWidget extends WidgetType {
  readonly who: Collaborator;

  constructor(who: Collaborator) {
    super();
    this.who = who;
  }

  override eq({ who }: CaretWidget): boolean {
    return who.name === this.who.name && who.color === this.who.color;
  }

  toDOM(): HTMLElement {
    const caret = document.createElement("span");
    caret.className = "remote-caret";
    caret.dataset.name = this.who.name;
    caret.ariaHidden = "true";
    caret.style.color = this.who.color;
    caret.style.setProperty("--who", this.who.color);
    return caret;
  }
}

const moved = StateEffect.define<null>();

export function carets(editor: Editor, text: SharedText, id: string, field: string): Extension {
  const here = () =>
    editor.state.collaborators.filter(({ caret }) => caret?.id === id && caret.field === field);

  /** A caret can come ahead of the character that it is on. It then stays where it was. */
  function placesOf(collaborators: Collaborator[], earlier: Place[]): Place[] {
    return collaborators.flatMap((who) => {
      const old = earlier.find((each) => each.who.session === who.session);
      const anchor = text.indexOf(who.caret?.anchor ?? "") ?? old?.anchor;
      const head = text.indexOf(who.caret?.head ?? "") ?? old?.head;
      return anchor === undefined || head === undefined ? [] : [{ who, anchor, head }];
    });
  }

  const places = StateField.define<Place[]>({
    create: () => placesOf(here(), []),
    update(old, { changes, docChanged, effects }) {
      if (!docChanged && !effects.some((each) => each.is(moved))) return old;
      const map = (at: number) => changes.mapPos(Math.min(at, changes.length));
      const mapped = old.map(({ who, anchor, head }) => ({
        who,
        anchor: map(anchor),
        head: map(head),
      }));
      // A keystroke is in the editor's state before it is in the shared text, so anchors must wait.
      return docChanged ? mapped : placesOf(here(), mapped);
    },
  });

  const decorations = EditorView.decorations.compute([places], (state) => {
    const within = (at: number) => Math.min(at, state.doc.length);
    const ranges = state.field(places).flatMap(({ who, anchor, head }) => {
      const [from, to] = [within(Math.min(anchor, head)), within(Math.max(anchor, head))];
      const attributes = { style: `background: ${who.color}33` };
      const caret = Decoration.widget({ widget: new CaretWidget(who), side: 1 }).range(
        within(head),
      );
      return from === to ? [caret] : [caret, Decoration.mark({ attributes }).range(from, to)];
    });
    return Decoration.set(ranges, true);
  });

  const following = ViewPlugin.define((view) => {
    let [seen, frame] = ["", 0];
    const refresh = () => {
      frame = 0;
      const now = JSON.stringify(here().map(({ session, name, caret }) => [session, name, caret]));
      if (now !== seen) view.dispatch({ effects: moved.of(null) });
      seen = now;
    };
    const later = () => {
      frame ||= requestAnimationFrame(refresh);
    };
    const stop = editor.store.subscribe(
      (now, before) => now.collaborators !== before.collaborators && later(),
    );
    return {
      update({ docChanged }) {
        if (!docChanged || seen === "[]") return;
        seen = "";
        later();
      },
      destroy() {
        stop();
        cancelAnimationFrame(frame);
      },
    };
  });

  return [places, decorations, following];
}
