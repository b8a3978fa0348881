import { Menu as MenuIcon, Share2 } from "lucide-react";
import { useEffect } from "react";
import { ACTIONS, addNodeActions, panelActions } from "../actions/actions.ts";
import { useEditor, useEditorState } from "../editor/context.ts";
import { follow, pageOf } from "../hub.ts";
import { pluginActions } from "../registry/actions.ts";
import { Button } from "../ui/Button.tsx";
import { Draft } from "../ui/Draft.tsx";
import logo from "../ui/logo.svg";
import { Menu } from "../ui/Menu.tsx";
import { ThemeItems } from "../ui/ThemeItems.tsx";
import { reasonFor } from "../unsaved/reasons.ts";
import { ActionButton, ActionItem } from "./ActionControls.tsx";
import "./bars.css";
import { People } from "./People.tsx";
import { Status } from "./Status.tsx";

export function TopBar() {
  const editor = useEditor();
  const panel = useEditorState((state) => state.panel);
  return (
    <header className="top-bar">
      <div className="place island row">
        <a
          className="button quiet square"
          href={pageOf(null)}
          onClick={follow}
          aria-label="All workspaces"
          title="All workspaces"
        >
          <img src={logo} alt="" width={22} height={22} />
        </a>
        <Title />
        <Menu label="Menu" icon={MenuIcon}>
          {[
            ACTIONS.addFile,
            ...[...addNodeActions(), ...pluginActions].filter(({ inMenu }) => inMenu),
            ACTIONS.undo,
            ACTIONS.redo,
            ACTIONS.duplicate,
            ACTIONS.remove,
            ACTIONS.tidy,
            ACTIONS.link,
            ACTIONS.search,
            ACTIONS.fit,
            ...panelActions(),
          ].map((action) => (
            <ActionItem key={action.title} action={action} />
          ))}
          <hr />
          {[ACTIONS.zip, ACTIONS.picture, ACTIONS.jsonCanvas, ACTIONS.json].map((action) => (
            <ActionItem key={action.title} action={action} />
          ))}
          <hr />
          <ThemeItems />
          <hr />
          <ActionItem action={ACTIONS.shortcuts} />
        </Menu>
      </div>
      <Status />
      <div className="top-actions island row">
        <People />
        <ActionButton className="when-wide" action={ACTIONS.search} />
        {panelActions().map((toggle, place) => (
          <span key={toggle.panel.name} className={`with-badge ${place ? "when-wide" : ""}`}>
            <ActionButton action={toggle} isPressed={panel === toggle.panel.name} />
            {toggle.panel.Badge && <toggle.panel.Badge />}
          </span>
        ))}
        <Button
          look="primary"
          className="share"
          icon={Share2}
          aria-label="Share"
          onClick={() => editor.set({ dialog: "share" })}
        >
          <span className="when-wide">Share</span>
        </Button>
      </div>
    </header>
  );
}

function Title() {
  const { client, journal } = useEditor();
  const title = useEditorState((state) => state.title);
  const mayManage = useEditorState((state) => state.mayManage);
  useEffect(() => {
    document.title = `${title} · Canvas Hub`;
  }, [title]);
  const rename = (typed: string) =>
    typed.trim() &&
    client
      .call("workspaces.update", { title: typed.trim() }, { timeout: 60_000 })
      .catch((error) => journal.offerText("Workspace title", typed, reasonFor(error)));
  if (!mayManage) return <h1 className="title clipped">{title}</h1>;
  return (
    <Draft
      className="title clipped"
      label="Workspace title"
      value={title}
      waitsForBlur
      onCommit={rename}
    />
  );
}
