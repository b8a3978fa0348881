// The kanban extension in the browser. The app imports this file as it is, so it has no JSX and
// needs no build. Everything that it uses comes from `api`.

const COLUMNS = { todo: "To do", doing: "Doing", done: "Done" };
const TICKET_SIZE = { width: 240, height: 150 };
const MAX_TICKETS_IN_FILE = 200;

export default function kanban(api) {
  const { createElement: h, useState } = api.React;
  const { Button, InlineText, useEditor, useEditorState, useNodesOf } = api;

  const ticketIcon = api.svgIcon("M4 5h16v14H4z", "M8 10h8", "M8 14h5");
  const boardIcon = api.svgIcon("M6 4v12", "M12 4v7", "M18 4v16");

  /** The command that adds a ticket around a point. */
  function addTicket(editor, title, center) {
    const author = editor.client.identity.id;
    const data = { title, author, column: "todo", locked: false, comments: [] };
    return api.addNodeCommand(editor, api.typeOf({ node_type: "ticket" }), center, { data });
  }

  /** A box for one line of text, which empties when `onSubmit` is given that. */
  function LineForm({ label, onSubmit }) {
    const [text, setText] = useState("");
    function submit(event) {
      event.preventDefault();
      if (text.trim()) onSubmit(text.trim());
      setText("");
    }
    // These classes keep the canvas from taking the box's clicks and keys.
    const className = "input nodrag nokey";
    const onChange = (event) => setText(event.target.value);
    return h(
      "form",
      { onSubmit: submit },
      h("input", { className, "aria-label": label, placeholder: label, value: text, onChange }),
    );
  }

  // A change shows at once. If one of the hub's rules refuses it, the app undoes it and says why.
  function Ticket({ node, editing }) {
    const editor = useEditor();
    const mayEdit = useEditorState((state) => state.mayEdit);
    const { title, author, column = "todo", locked = false, comments = [] } = node.data;
    const update = (data) => editor.run([{ name: "update_node", payload: { id: node.id, data } }]);

    // An insert, and not a new list, so that two comments written at once are both kept.
    function addComment(body) {
      const value = { id: api.sdk.newId(), author: editor.client.identity.id, body };
      const edits = [{ op: "insert", path: ["comments"], value }];
      editor.run([{ name: "edit_data", payload: { id: node.id, edits } }]);
    }

    const rename = (text) => text.trim() && update({ title: text.trim() });
    return h(
      "div",
      { className: "ticket", "data-column": column },
      editing === null
        ? h("strong", null, title)
        : h(InlineText, { label: "Title", value: title, onCommit: rename }),
      h("small", { className: "soft" }, `By ${author}`),
      h(
        "fieldset",
        { className: "row nodrag nokey", disabled: !mayEdit },
        h(
          "select",
          {
            className: "input grows",
            "aria-label": "Column",
            value: column,
            onChange: (event) => update({ column: event.target.value }),
          },
          Object.entries(COLUMNS).map(([value, name]) => h("option", { key: value, value }, name)),
        ),
        h(Button, { onClick: () => update({ locked: !locked }) }, locked ? "Unlock" : "Lock"),
      ),
      comments.map((each) => h("p", { key: each.id }, h("b", null, each.author), " ", each.body)),
      mayEdit && h(LineForm, { label: "Add a comment", onSubmit: addComment }),
    );
  }

  function Board() {
    const editor = useEditor();
    const mayEdit = useEditorState((state) => state.mayEdit);
    const tickets = useNodesOf("ticket");

    function show(id) {
      editor.select([id]);
      editor.camera.reveal(id);
    }

    // This calls the extension's operation, as a bot or the command line would.
    function create(title) {
      editor.client.call("kanban.create", { title }).catch((error) => {
        editor.journal.offerText("New ticket", title, api.errorMessage(error));
      });
    }

    const item = ({ id, data }) =>
      h("button", { key: id, className: "item", onClick: () => show(id) }, data.title);
    return h(
      "div",
      { className: "kanban-board stack" },
      mayEdit && h(LineForm, { label: "New ticket", onSubmit: create }),
      Object.entries(COLUMNS).map(([column, name]) => {
        const inColumn = tickets.filter(({ data }) => (data.column ?? "todo") === column);
        return h(
          "section",
          { key: column, "aria-label": name },
          h("h3", null, `${name} (${inColumn.length})`),
          inColumn.map(item),
        );
      }),
    );
  }

  function selectedTickets(editor) {
    const nodes = [...editor.state.selection.nodes].map((id) => editor.canvas.nodes.get(id));
    return nodes.filter((node) => node?.node_type === "ticket");
  }

  api.addStyleSheet(new URL("style.css", import.meta.url));

  api.addNodeType({
    name: "ticket",
    title: "Ticket",
    icon: ticketIcon,
    View: Ticket,
    textField: "title",
    untypedFields: ["author", "column"],
    width: TICKET_SIZE.width,
    create: {
      key: "k",
      width: TICKET_SIZE.width,
      inMenu: true,
      add(editor, at) {
        const command = addTicket(editor, "New ticket", at);
        editor.run([command]);
        editor.edit(command.payload.id);
      },
    },
  });

  api.addPanel({ name: "kanban", title: "Board", icon: boardIcon, key: "b", View: Board });

  api.addAction({
    title: "Mark as done",
    icon: ticketIcon,
    keys: ["x"],
    inContextMenu: (editor) => selectedTickets(editor).length > 0,
    run(editor) {
      const data = { column: "done" };
      const markDone = ({ id }) => ({ name: "update_node", payload: { id, data } });
      editor.run(selectedTickets(editor).map(markDone));
    },
  });

  api.addFileDrop({
    title: "to-do lists",
    accept: [".todo"],
    async add({ editor, text, place, show }) {
      const lines = (await text()).split(/[\r\n]+/);
      const titles = lines.map((line) => line.trim()).filter(Boolean);
      if (!titles.length) throw new Error("it has no lines");
      if (titles.length > MAX_TICKETS_IN_FILE)
        throw new Error(`it has more than ${MAX_TICKETS_IN_FILE} lines`);
      // The tickets are laid out in rows of four, and added as one step to undo.
      const [width, height] = [TICKET_SIZE.width + 24, TICKET_SIZE.height + 24];
      const across = Math.min(titles.length, 4);
      const down = Math.ceil(titles.length / across);
      const { x, y } = place({ width: across * width, height: down * height });
      const commands = titles.map((title, at) =>
        addTicket(editor, title, {
          x: x + ((at % across) + 0.5) * width,
          y: y + (Math.floor(at / across) + 0.5) * height,
        }),
      );
      editor.run(commands);
      show(commands[0].payload.id);
    },
  });
}
