// Each hook against a real hub, with a second client that makes the changes.

import { type Client, type HubError, newId, orderAt } from "@canvas-hub/client";
import { Window } from "happy-dom";
import { Profiler, type ReactNode, StrictMode } from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import { renderToString } from "react-dom/server";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Hub, TOKEN } from "../../sdk/tests/hub.ts";
import {
  HubProvider,
  useChildren,
  useComments,
  useNode,
  useOthers,
  useSelector,
  useStatus,
  useText,
  useUndo,
} from "../src/index.ts";

const hub = new Hub();

function mount(content: ReactNode) {
  const window = new Window();
  vi.stubGlobal("window", window);
  const box = window.document.body.appendChild(window.document.createElement("div"));
  const root = createRoot(box as unknown as Element);
  flushSync(() => root.render(<StrictMode>{content}</StrictMode>));
  onTestFinished(() => root.unmount());
  return { box: box as unknown as Element, root, window };
}

async function pair(): Promise<[Client, Client]> {
  const slug = newId();
  return [await hub.join(slug), await hub.join(slug, { name: "Bo" })];
}

/** Shows a hook's value as JSON. `renders` counts from now on. */
function watch(client: Client, useValue: () => unknown) {
  const Show = () => JSON.stringify(useValue() ?? null);
  let renders = -1;
  const { box } = mount(
    <HubProvider client={client}>
      <Profiler id="hook" onRender={() => renders++}>
        <Show />
      </Profiler>
    </HubProvider>,
  );
  return {
    shows: (value: unknown) => expect.poll(() => JSON.parse(box.textContent)).toEqual(value),
    renders: () => renders,
  };
}

/** Waits until a write has reached `client`, and React has had its turn. */
async function arrival(client: Client, write: Promise<{ version: number }>): Promise<void> {
  await client.waitForVersion((await write).version);
  await new Promise(setImmediate);
}

// It comes first, as `mount` leaves a window behind.
test("the provider renders its fallback on a server, or the canvas of a given client", async () => {
  const client = await hub.join();
  await client.addNode({ id: "a", label: "Pump", data: { text: "Hi" } });
  function Page() {
    const counts = [useOthers(), useChildren(null), useComments().threads].map((it) => it.length);
    const title = [useNode("a")?.label, useStatus(), useUndo().canUndo, ...counts].join();
    return <textarea title={title} {...useText("a")} />;
  }
  const own = (
    <HubProvider url={hub.url} workspace="w" fallback="Opening">
      <Page />
    </HubProvider>
  );
  expect(renderToString(own)).toBe("Opening");
  const given = (
    <HubProvider client={client}>
      <Page />
    </HubProvider>
  );
  expect(renderToString(given)).toMatch(/title="Pump,synced,true,0,1,0".*>Hi</);
});

describe("a hook renders only for what it reads", () => {
  test("a node", async () => {
    const [mine, theirs] = await pair();
    await Promise.all([mine.addNode({ id: "a" }), mine.addNode({ id: "b" })]);
    const hook = watch(mine, () => [useNode("a")?.label, useNode("b", "table")]);
    await arrival(mine, theirs.updateNode("b", { label: "other" }));
    await theirs.updateNode("a", { label: "new" });
    await hook.shows(["new", null]);
    expect(hook.renders()).toBe(1);
  });

  test("children in order", async () => {
    const [mine, theirs] = await pair();
    await mine.addNode({ id: "list" });
    for (const id of ["c", "a", "b"]) await mine.addNode({ id, parent: "list" });
    const hook = watch(mine, () => useChildren("list", { where: ({ data }) => !data.hidden }));
    await hook.shows(["c", "a", "b"]);
    await arrival(mine, theirs.updateNode("a", { label: "renamed" }));
    await theirs.updateNode("b", { data: { order: orderAt(theirs, ["c", "a"], 1) } });
    await hook.shows(["c", "b", "a"]);
    await theirs.updateNode("c", { data: { hidden: true } });
    await hook.shows(["b", "a"]);
    expect(hook.renders()).toBe(2);
  });

  test("a selector, also one whose result is never equal", async () => {
    const [mine, theirs] = await pair();
    await mine.addNode({ id: "a" });
    const flat = watch(mine, () => useSelector(({ nodes }) => ({ count: nodes.size })));
    const deep = watch(mine, () => useSelector(({ nodes }) => [[nodes.size]]));
    await arrival(mine, theirs.moveNode("a", 5, 5));
    await theirs.addNode();
    await flat.shows({ count: 2 });
    await deep.shows([[2]]);
    expect([flat.renders(), deep.renders()]).toEqual([1, 2]);
  });

  test("others' presence", async () => {
    const [mine, theirs] = await pair();
    await expect.poll(() => mine.peers.size).toBe(1);
    const names = watch(mine, () => useOthers((others) => others.map(({ name }) => name)));
    const states = watch(mine, () => useOthers().map(({ state }) => state));
    theirs.updatePresence({ x: 1 });
    theirs.updatePresence({ y: 2 });
    await states.shows([{ x: 1, y: 2 }]);
    await theirs.close();
    await names.shows([]);
    expect(names.renders()).toBe(1);
  });

  test("status and undo", async () => {
    const [mine] = await pair();
    const [status, undo] = [watch(mine, useStatus), watch(mine, useUndo)];
    await Promise.all([mine.addNode(), mine.addNode(), mine.addNode()]);
    await status.shows("synced");
    await undo.shows({ canUndo: true, canRedo: false });
    expect([status.renders(), undo.renders()]).toEqual([2, 1]);
  });

  test("comments", async () => {
    const [mine, theirs] = await pair();
    await Promise.all([mine.addNode({ id: "a" }), mine.addNode({ id: "b" })]);
    const hook = watch(mine, () => useComments({ node: "a" }).threads.map(({ node }) => node));
    await theirs.comments.create("elsewhere", { node: "b" });
    await expect.poll(() => mine.comments.live().threads.length).toBe(1);
    await theirs.comments.create("here", { node: "a" });
    await hook.shows(["a"]);
    expect(hook.renders()).toBe(1);
  });
});

describe("a bound text field", () => {
  async function bound(text: string, kind?: "email") {
    const [mine, theirs] = await pair();
    await theirs.addNode({ id: "n", data: { text } });
    await mine.waitForVersion(theirs.version);
    const Tag = kind ? "input" : "textarea";
    const Field = vi.fn(({ id }: { id: string }) => <Tag type={kind} {...useText(id)} />);
    const page = (id: string | null) => (
      <HubProvider client={mine}>
        <form>{id ? <Field id={id} /> : "Gone"}</form>
      </HubProvider>
    );
    const { box, root, window } = mount(page("n"));
    const show = (id: string | null) =>
      flushSync(() => root.render(<StrictMode>{page(id)}</StrictMode>));
    const field = box.querySelector(Tag) as HTMLTextAreaElement;
    await expect.poll(() => field.readOnly).toBe(false);
    field.focus();
    Field.mockClear();
    const fire = (type: string) => field.dispatchEvent(new window.Event(type) as unknown as Event);
    function type(from: number, to: number, insert: string) {
      field.value = field.value.slice(0, from) + insert + field.value.slice(to);
      field.setSelectionRange(from + insert.length, from + insert.length);
      fire("input");
    }
    const becomes = (value: string) =>
      expect.poll(() => [field.value, theirs.nodes.get("n")?.data.text]).toEqual([value, value]);
    return { mine, theirs, box, field, Field, fire, type, show, becomes };
  }

  test("merges typing and keeps the caret, with no render", async () => {
    const { theirs, field, Field, type, becomes } = await bound("pump 😀");
    type(5, 7, "😁");
    void theirs.spliceText("n", 0, 0, "The ");
    await becomes("The pump 😁");
    expect(field.selectionStart).toBe("The pump 😁".length);
    expect(Field).not.toHaveBeenCalled();
  });

  test("leaves a character that is being composed alone", async () => {
    const { mine, theirs, field, fire, type, becomes } = await bound("pump ");
    fire("compositionstart");
    type(5, 5, "ni");
    await arrival(mine, theirs.spliceText("n", 0, 0, "The "));
    expect(field.value).toBe("pump ni");
    type(5, 7, "你");
    fire("compositionend");
    await becomes("The pump 你");
  });

  test("keeps the text through a reset of its form", async () => {
    const { mine, theirs, field, type, show, becomes } = await bound("pump");
    type(4, 4, " seal");
    await becomes("pump seal");
    const reset = new (window as unknown as Window).Event("reset", { bubbles: true });
    // As a browser does it: the event comes first.
    field.form?.dispatchEvent(reset as unknown as Event);
    field.value = field.defaultValue;
    show("n");
    await arrival(mine, theirs.spliceText("n", 0, 0, "The "));
    await mine.flush();
    expect(mine.nodes.get("n")?.data.text).toBe("The pump seal");
    await becomes("The pump seal");
  });

  test("works in an input that has no selection", async () => {
    const { theirs, field, fire, becomes } = await bound("a@b", "email");
    await theirs.spliceText("n", 3, 3, ".or");
    await becomes("a@b.or");
    field.value += "g";
    fire("input");
    await becomes("a@b.org");
  });

  test("does not show one node's text for another that is missing", async () => {
    const { field, show, becomes } = await bound("pump");
    show("missing");
    await expect.poll(() => [field.value, field.readOnly]).toEqual(["", true]);
    show("n");
    await becomes("pump");
  });

  test("is read-only once the client ends, and unmounts in the middle of a character", async () => {
    const { mine, box, field, fire, type, show } = await bound("pump ");
    fire("compositionstart");
    type(5, 5, "ni");
    await mine.close();
    await expect.poll(() => field.readOnly).toBe(true);
    const warn = vi.spyOn(console, "warn").mockImplementationOnce(() => {});
    show(null);
    expect(box.textContent).toBe("Gone");
    expect(warn).toHaveBeenCalledOnce();
  });
});

describe("the provider", () => {
  const Label = () => useNode("a")?.label;

  test("opens one socket under StrictMode, and closes it", async () => {
    const owner = await hub.join();
    await owner.addNode({ id: "a", label: "Pump" });
    const sockets: WebSocket[] = [];
    class Counted extends WebSocket {
      constructor(url: string, protocols: string[]) {
        super(url, protocols);
        sockets.push(this);
      }
    }
    const options = { url: hub.url, workspace: owner.meta.slug, WebSocket: Counted };
    const { box, root } = mount(
      <HubProvider {...options} token={() => TOKEN} fallback="Opening">
        <Label />
      </HubProvider>,
    );
    expect(box.textContent).toBe("Opening");
    await expect.poll(() => box.textContent).toBe("Pump");
    root.unmount();
    await expect.poll(() => sockets.map((it) => it.readyState)).toEqual([WebSocket.CLOSED]);
  });

  test("shows an error, and tries again", async () => {
    const slug = newId();
    let again = () => {};
    const renderError = (error: Error, retry: () => void) => {
      again = retry;
      return (error as HubError).code;
    };
    const { box } = mount(
      <HubProvider url={hub.url} workspace={slug} token={TOKEN} renderError={renderError}>
        <Label />
      </HubProvider>,
    );
    await expect.poll(() => box.textContent).toBe("WORKSPACE_NOT_FOUND");
    await (await hub.join(slug)).addNode({ id: "a", label: "Pump" });
    again();
    await expect.poll(() => box.textContent).toBe("Pump");
  });
});
