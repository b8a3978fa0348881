import { useState } from "react";
import type { Listing } from "../home/listing.ts";
import { isEnabled } from "../registry/extensions.ts";
import { Tabs } from "../ui/Inputs.tsx";
import { AuditLog } from "./AuditLog.tsx";
import { People } from "./People.tsx";
import { Storage } from "./Storage.tsx";
import { Tokens } from "./Tokens.tsx";

const TABS = { people: "People", tokens: "Tokens", storage: "Storage", log: "Audit log" };
const { people: _, ...WITHOUT_ACCOUNTS } = TABS;

export default function Admin({ identity, names, reload }: Listing & { reload(): void }) {
  const hasAccounts = isEnabled("accounts");
  const [tab, setTab] = useState<keyof typeof TABS>(hasAccounts ? "people" : "tokens");
  return (
    <main className="stack">
      <h1>Admin</h1>
      <Tabs
        label="Sections"
        value={tab}
        options={hasAccounts ? TABS : WITHOUT_ACCOUNTS}
        onChange={setTab}
      />
      {tab === "people" && <People own={identity.id} onChange={reload} />}
      {tab === "tokens" && <Tokens />}
      {tab === "storage" && <Storage names={names} />}
      {tab === "log" && <AuditLog />}
    </main>
  );
}
