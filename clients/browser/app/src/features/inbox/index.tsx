import { Inbox } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { Count, InboxList, isEnabled, useEditor, useInbox } from "../../plugin-api/index.ts";

function Unread() {
  return <Count count={useInbox(useEditor().client)?.unread ?? 0} label="unread" />;
}

function View() {
  return <InboxList connection={useEditor().client} />;
}

export default function inbox(api: PluginApi): void {
  if (isEnabled("inbox"))
    api.addPanel({
      name: "hub:inbox",
      title: "Inbox",
      icon: Inbox,
      order: 6,
      key: "b",
      width: 360,
      View,
      Badge: Unread,
    });
}
